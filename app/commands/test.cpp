#include "app/commands/test.hpp"

#include <algorithm>
#include <cstdio>
#include <span>

#include <fmt/core.h>

#include "app/cases/differences.hpp"
#include "app/cases/rehearsal.hpp"
#include "app/commands/commands.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

namespace fs = std::filesystem;
using cases::difference;

std::vector<fs::path> files_in(const fs::path& named) {
    if (std::error_code ignored; !fs::is_directory(named, ignored)) {
        return {named};
    }
    std::vector<fs::path> files;
    for (const auto& each :
         fs::recursive_directory_iterator(named, fs::directory_options::skip_permission_denied)) {
        if (each.path().string().ends_with(cases::file_ending)) {
            files.push_back(each.path().lexically_normal());
        }
    }
    if (files.empty()) {
        throw command_error(exit_code::usage, fmt::format("there is no file *{} in {}",
                                                          cases::file_ending, named.string()));
    }
    std::ranges::sort(files);
    return files;
}

/// All are read before any is run, so that a fault in one means that nothing was done.
std::vector<cases::suite> load_suites(const test_arguments& arguments) {
    std::vector<cases::suite> suites;
    for (const auto& named : arguments.files) {
        for (const auto& file : files_in(named)) {
            std::erase_if(suites.emplace_back(cases::load_suite(file)).cases,
                          [&](const auto& each) {
                              return each.name.find(arguments.wanted) == std::string::npos;
                          });
        }
    }
    if (std::ranges::all_of(suites, [](const auto& each) { return each.cases.empty(); })) {
        throw command_error(exit_code::usage, fmt::format(R"(no case has "{}" in its name)",
                                                          excerpt(arguments.wanted)));
    }
    return suites;
}

void print_result(const cases::test_case& own, const std::vector<difference>& found) {
    constexpr std::size_t most_shown = 20;
    fmt::print("{}  {}:{}: {}\n", found.empty() ? "ok  " : "FAIL", own.where.file, own.where.line,
               excerpt(own.name, 200));
    for (const auto& each : std::span(found).first(std::min(found.size(), most_shown))) {
        fmt::print("      {}: {}\n", each.where.text(), each.text());
    }
    if (found.size() > most_shown) {
        fmt::print("      and {} more, which --json lists\n", found.size() - most_shown);
    }
    static_cast<void>(std::fflush(stdout));  // So it follows what the case has logged.
}

json_object_writer json_at(const location& where) {
    json_object_writer out;
    out.add("file", excerpt(where.file, where.file.size() * 4))
        .add("line", where.line)
        .add("column", where.column);
    return out;
}

std::string json_of(const difference& own) {
    auto out = json_at(own.where);
    out.add("message", own.text());
    if (own.fault.empty()) {
        out.add("subject", own.subject).add("id", own.id).add("path", own.path);
    }
    if (own.expected) {
        out.add("expected", json_view(*own.expected));
    }
    if (own.got) {
        out.add("got", json_view(*own.got));
    }
    return out.finish();
}

std::string json_of(const cases::test_case& own, const std::vector<difference>& found) {
    json_array_writer listed;
    for (const auto& each : found) {
        listed.add(json_view(json_of(each)));
    }
    return json_at(own.where)
        .add("name", own.name)
        .add("passed", json_view(found.empty() ? "true" : "false"))
        .add("differences", json_view(listed.finish()))
        .finish();
}

}  // namespace

exit_code test(const test_arguments& arguments, bool json) {
    log::set_level(arguments.verbose ? log::level::info : log::level::error);
    std::size_t passed = 0;
    std::size_t failed = 0;
    json_array_writer results;
    for (const auto& suite : load_suites(arguments)) {
        // No case can show what these warn of, as stubs take no time.
        for (const auto& each : suite.settings.warnings) {
            fmt::print(stderr, "warning: {}\n", each);
        }
        for (const auto& each : suite.cases) {
            const auto found = cases::differences_of(each, cases::rehearse(suite.settings, each));
            ++(found.empty() ? passed : failed);
            json ? results.add(json_view(json_of(each, found))) : print_result(each, found);
        }
    }
    if (json) {
        fmt::print("{}\n", json_object_writer()
                               .add("passed", passed)
                               .add("failed", failed)
                               .add("cases", json_view(results.finish()))
                               .finish());
    } else {
        fmt::print("{} passed, {} failed\n", passed, failed);
    }
    return failed == 0 ? exit_code::success : exit_code::failure;
}

}  // namespace penstock::commands
