#pragma once

#include <string>

#include "app/exit_code.hpp"

/// The commands that help to write a configuration. They behave as those of commands.hpp.
namespace penstock::commands {

/// Prints the reference of the configuration, in Markdown.
exit_code reference();
/// Lists the stages and agents, or describes the one with that name.
exit_code describe_stages(const std::string& name, bool json);
/// Prints the JSON Schema of a configuration.
exit_code schema();
/// Writes a starter and its schema into `folder`, and replaces no configuration.
exit_code init(const std::string& folder);

}  // namespace penstock::commands
