#pragma once

#include <vector>

#include "pipeline/stage_spec.hpp"

namespace penstock {

/// Every stage that a configuration can name, besides the pipeline's own `register` and
/// `resequence`: Penstock's, and then those that the program has added.
std::vector<stage_spec> builtin_stages();

/// Call it before any thread is started. Throws std::invalid_argument, and adds none, if a name is
/// empty or taken.
void add_stages(const std::vector<stage_spec>& own);

}  // namespace penstock
