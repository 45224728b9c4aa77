#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/config.hpp"
#include "pipeline/branches.hpp"
#include "pipeline/cache/plan.hpp"
#include "pipeline/foreign/format.hpp"
#include "stages/builtin_stages.hpp"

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

void print_section(std::string_view title, const std::vector<option_info>& options) {
    fmt::print("\n## {}\n", title);
    print_options(options);
}

void print_component(const component_info& info, std::string_view lead) {
    fmt::print("\n### {}\n\n{}\n\n```yaml\n{}{}\n```\n", info.name, info.summary, lead,
               info.example);
    if (!info.options.empty()) {
        print_options(info.options);
    }
}

}  // namespace

exit_code reference() {
    fmt::print(
        "# Reference\n\nEvery key of a configuration. `penstock reference` prints this page "
        "from the declarations in the source.\n");
    print_section("Top level", config_reference());
    print_section("`access`", access_reference());
    print_section("A token", token_reference());
    print_section("`tls`", tls_reference());
    print_section("`limits`", limits_reference());
    print_section("`log`", log::keys().info());
    print_section("`queue.kafka`", kafka_reference());
    print_section("`store.mongodb`", mongo::reference());
    print_section("`broker`", context::broker_reference());
    print_section("`broker.delivery`", context::delivery_reference());
    print_section("`broker.forwarding`", context::forwarding_reference());
    print_section("A router rule", rule_reference());
    print_section("A pipeline", pipeline_reference());
    print_section("`format`", foreign_format_reference());
    print_section("Every stage from `extract` on", step_reference());
    print_section("`retry`", retry_reference());
    print_section("`cache`", cache_reference());
    fmt::print("\n## Stages\n");
    for (const auto& each : resequencer_reference()) {
        print_component(each, "- ");
    }
    print_component(branch_reference(), "- ");
    for (const auto& each : builtin_stages()) {
        print_component(each.info, "- ");
    }
    fmt::print("\n## Agents\n");
    for (const auto& each : builtin_agents()) {
        print_component(each.info, "");
    }
    return exit_code::success;
}

}  // namespace penstock::commands
