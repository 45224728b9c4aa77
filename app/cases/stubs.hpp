#pragma once

#include <vector>

#include "app/cases/suite.hpp"

namespace penstock::cases {

/// Reads a section `stubs`. Throws config_error.
std::vector<stub> read_stubs(const node& source, const config& settings);

}  // namespace penstock::cases
