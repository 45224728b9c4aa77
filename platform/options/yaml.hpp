#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "platform/options/node.hpp"

namespace penstock {

using variable_lookup = std::function<std::optional<std::string>(const std::string& name)>;

std::optional<std::string> environment_variable(const std::string& name);

/// Parses one YAML document, merges `<<` keys, and replaces `${VAR}` and `${VAR:-default}` in its
/// values. A variable's content is never parsed as YAML. Throws config_error.
node parse_yaml(std::string_view text, const std::string& file,
                const variable_lookup& variables = environment_variable);

}  // namespace penstock
