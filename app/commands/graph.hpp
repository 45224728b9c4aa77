#pragma once

#include <string>

#include "app/exit_code.hpp"

namespace penstock::commands {

/// `format` is "mermaid" or "dot".
exit_code graph(const std::string& file, const std::string& format, bool json);

}  // namespace penstock::commands
