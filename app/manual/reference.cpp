#include <fmt/core.h>

#include "app/manual/catalogue.hpp"
#include "app/manual/commands.hpp"

namespace penstock::commands {
namespace {

std::string default_of(const option_info& option) {
    if (option.required) {
        return "required";
    }
    return option.fallback.empty() ? "" : fmt::format("`{}`", option.fallback);
}

void print_options(const std::vector<option_info>& options) {
    fmt::print("\n| Key | Type | Default | Meaning |\n| --- | --- | --- | --- |\n");
    for (const auto& each : options) {
        fmt::print("| `{}` | {} | {} | {} |\n", each.key, each.type, default_of(each), each.doc);
    }
}

void print_components(bool agents) {
    fmt::print("\n## {}\n", agents ? "Agents" : "Stages");
    for (const auto& [info, is_agent, common_options] : manual::components()) {
        if (is_agent != agents) {
            continue;
        }
        fmt::print("\n### {}\n\n{}\n\n```yaml\n{}{}\n```\n", info.name, info.summary,
                   agents ? "" : "- ", info.example);
        if (!info.options.empty()) {
            print_options(info.options);
        }
    }
}

}  // namespace

exit_code reference() {
    fmt::print(
        "# Reference\n\nEvery key of a configuration. `penstock reference` prints this page "
        "from the declarations in the source.\n");
    for (const auto& each : manual::sections()) {
        fmt::print("\n## {}\n", each.title);
        print_options(each.options);
    }
    print_components(false);
    print_components(true);
    return exit_code::success;
}

}  // namespace penstock::commands
