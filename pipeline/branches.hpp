#pragma once

#include <string>
#include <vector>

#include "platform/options/component.hpp"

namespace penstock {

/// Rewrites one entry of `pipelines` that ends in `branch` as several that do not.
///
/// A branch must not hold back the others, so it needs a durable position of its own, and that is
/// what a pipeline has. Branch B of pipeline P becomes the pipeline `P.B`. If P does nothing before
/// but register, its branches read its topic. Otherwise it publishes to `PREFIX.P.branches` for
/// them. Throws config_error.
std::vector<node::entry> expand_branches(const node::entry& source, const std::string& prefix);

component_info branch_reference();

}  // namespace penstock
