#pragma once

#include "app/exit_code.hpp"

namespace penstock {

/// Parses the arguments, runs the command that they name, and reports any fault.
exit_code run_command_line(int argc, const char* const* argv);

}  // namespace penstock
