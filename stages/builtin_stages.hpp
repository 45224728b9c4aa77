#pragma once

#include <vector>

#include "pipeline/stage_spec.hpp"

namespace penstock {

/// Every stage that a configuration can name, besides the pipeline's own `register` and
/// `resequence`.
std::vector<stage_spec> builtin_stages();

}  // namespace penstock
