#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "platform/options/yaml.hpp"

/// A configuration as it is written.
namespace penstock {

struct config;
struct step_plan;

/// Throws config_error, which calls the file `what`.
std::string read_small_file(const std::filesystem::path& file, std::string_view what);
node load_yaml(const std::filesystem::path& file, std::string_view what,
               const variable_lookup& variables = environment_variable);

/// The options of one of its steps, as they were given.
node written_options(const config& own, const step_plan& step);

}  // namespace penstock
