#pragma once

#include <vector>

#include "pipeline/stage_spec.hpp"

namespace penstock {

/// The whole of Penstock, with every command, as a `main` that also knows `own_stages`. Returns the
/// exit code, which is 1 if one of those has a name that is taken.
///
/// Call it once, before any thread is started, since it blocks signals to wait for them. Do nothing
/// slow or visible before it: the stage `script` starts the program again for each of its workers.
int run_program(int argc, const char* const* argv, const std::vector<stage_spec>& own_stages = {});

}  // namespace penstock
