#include <utility>

#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/manual/catalogue.hpp"
#include "app/manual/commands.hpp"
#include "context/ngsi/members.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

using context::array_of;
using manual::component;

constexpr std::size_t line_length = 80;

/// `lead` starts the first line, and the others are indented as far.
void print_wrapped(std::string lead, const std::string& text) {
    const auto indent = lead.size();
    auto line = std::move(lead);
    for (const auto& word : std::vector<std::string>(absl::StrSplit(text, ' '))) {
        if (line.size() > indent && line.size() + 1 + word.size() > line_length) {
            fmt::print("{}\n", std::exchange(line, std::string(indent, ' ')));
        }
        line += (line.size() > indent ? " " : "") + word;
    }
    fmt::print("{}\n", line);
}

void print_options(std::string_view title, const std::vector<option_info>& options) {
    if (!options.empty()) {
        fmt::print("\n{}:\n", title);
    }
    for (const auto& each : options) {
        const auto fallback = each.fallback.empty() ? "" : ", by default " + each.fallback;
        print_wrapped(fmt::format("  {}: ", each.key),
                      each.type + (each.required ? ", required" : fallback));
        print_wrapped("      ", each.doc);
    }
}

void print_one(const component& subject) {
    const auto& info = subject.info;
    fmt::print("{} ({})\n\n", info.name, subject.is_agent ? "an agent" : "a stage");
    print_wrapped("", info.summary);
    fmt::print("\nExample:\n  {}{}\n", subject.is_agent ? "" : "- ", info.example);
    print_options("Options", info.options);
    print_options("Options that most stages have", subject.common_options);
}

void print_list(const std::vector<component>& all) {
    for (const bool agents : {false, true}) {
        fmt::print("{}:\n", agents ? "Agents" : "Stages");
        for (const auto& [info, is_agent, common_options] : all) {
            if (is_agent == agents) {
                const auto first_sentence = info.summary.substr(0, info.summary.find(". ") + 1);
                print_wrapped(fmt::format("  {:<13} ", info.name),
                              first_sentence.empty() ? info.summary : first_sentence);
            }
        }
        fmt::print("\n");
    }
    fmt::print("`penstock stages NAME` shows the options of one.\n");
}

std::string option_json(const option_info& subject) {
    json_object_writer out;
    out.add("key", subject.key).add("type", subject.type).add("description", subject.doc);
    out.add("required", context::flag_json(subject.required));
    return (subject.fallback.empty() ? out : out.add("default", subject.fallback)).finish();
}

std::string component_json(const component& subject) {
    return json_object_writer()
        .add("name", subject.info.name)
        .add("kind", subject.is_agent ? "agent" : "stage")
        .add("summary", subject.info.summary)
        .add("example", subject.info.example)
        .add("options", json_view(array_of(subject.all_options(), option_json)))
        .finish();
}

const component& named(const std::vector<component>& all, const std::string& name) {
    std::vector<std::string> names;
    for (const auto& each : all) {
        if (each.info.name == name) {
            return each;
        }
        names.push_back(each.info.name);
    }
    throw command_error(exit_code::usage, fmt::format(R"(there is no stage or agent "{}"{})",
                                                      excerpt(name), suggest(name, names)));
}

}  // namespace

exit_code describe_stages(const std::string& name, bool json) {
    const auto all = manual::components();
    if (json) {
        fmt::print("{}\n",
                   name.empty() ? array_of(all, component_json) : component_json(named(all, name)));
    } else if (name.empty()) {
        print_list(all);
    } else {
        print_one(named(all, name));
    }
    return exit_code::success;
}

}  // namespace penstock::commands
