#include <algorithm>
#include <thread>

#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/commands/remote.hpp"
#include "app/reply_fields.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

/// So many fit the head of one request.
constexpr std::size_t handles_a_request = 200;
constexpr std::size_t most_refusals_shown = 100;

std::string filters_of(const dead_letter_arguments& which) {
    std::string query;
    for (const auto& [name, value] : which.filters) {
        query += fmt::format("&{}={}", name, http::escape(value));
    }
    return query;
}

std::string describe(json_view letter) {
    const auto pipeline = printable(letter, "pipeline");
    const auto stage = printable(letter, "stage");
    const auto where = pipeline + (pipeline.empty() || stage.empty() ? "" : ", ") + stage;
    return fmt::format("{}  {}  {}  ({})\n  {}\n", printable(letter, "handle"),
                       printable(letter, "time"), printable(letter, "id"),
                       where.empty() ? "router" : where, printable(letter, "reason"));
}

/// What the answers to a replay or a drop add up to.
struct tally {
    std::string verb;
    std::int64_t settled = 0;
    std::int64_t refused = 0;
    std::vector<std::string> refusals;

    void add(json_view answer) {
        settled += count_field(answer, verb);
        refused += count_field(answer, "refused");
        for (json_cursor at(field(answer, "refusals")); const auto each = at.next();) {
            if (refusals.size() < most_refusals_shown) {
                refusals.emplace_back(each->value.text());
            }
        }
    }

    std::string json() const {
        return json_object_writer()
                   .add(verb, settled)
                   .add("refused", refused)
                   .add("refusals", json_view("[" + absl::StrJoin(refusals, ",") + "]"))
                   .finish() +
               "\n";
    }

    std::string text() const {
        auto out = fmt::format("{} {}{}\n", settled, verb,
                               refused > 0 ? fmt::format(", {} refused", refused) : "");
        for (const auto& each : refusals) {
            const json_view refusal(each);
            out += fmt::format("\n{}  {}\n  {}\n", printable(refusal, "handle"),
                               printable(refusal, "id"), printable(refusal, "reason"));
        }
        if (const auto unshown = refused - std::ssize(refusals); unshown > 0) {
            out += fmt::format("\nand {} more\n", unshown);
        }
        return out;
    }
};

/// Asks until no cursor comes back.
void post_all(remote& server, const std::string& path, tally& sum) {
    std::string cursor;
    do {
        const auto reply = server.perform(fmt::format("{}&cursor={}", path, http::escape(cursor)));
        const json_view answer(reply);
        sum.add(answer);
        cursor = text_field(answer, "next");
        if (const auto reason = printable(answer, "waiting"); !reason.empty()) {
            fmt::print(stderr, "penstock: waiting: {}\n", reason);
            std::this_thread::sleep_for(std::chrono::seconds(1));
        }
    } while (!cursor.empty());
}

exit_code settle(const std::string& url, const std::string& path, tally sum,
                 const dead_letter_arguments& which, bool json) {
    if (std::ranges::count(std::array{!which.handles.empty(), !which.filters.empty(), which.all},
                           true) != 1) {
        throw command_error(exit_code::usage,
                            "say which letters, in one way: handles, filters such as --pipeline, "
                            "or --all");
    }
    remote server(url);
    try {
        if (which.handles.empty()) {
            post_all(server, path + filters_of(which), sum);
        }
        for (std::span rest(which.handles); !rest.empty();) {
            const auto some = rest.first(std::min(rest.size(), handles_a_request));
            rest = rest.subspan(some.size());
            post_all(server, path + "&handles=" + http::escape(absl::StrJoin(some, ",")), sum);
        }
    } catch (const command_error& fault) {
        if (sum.settled == 0) {
            throw;
        }
        throw command_error(fault.code(), fmt::format("{}; at least {} were {} before that",
                                                      fault.what(), sum.settled, sum.verb));
    }
    fmt::print("{}", json ? sum.json() : sum.text());
    return sum.refused == 0 ? exit_code::success : exit_code::failure;
}

}  // namespace

exit_code list_dead_letters(const std::string& url, const dead_letter_arguments& which, bool json) {
    const auto reply =
        remote(url).get(fmt::format("/api/dead-letters?limit={}&cursor={}{}", which.limit,
                                    http::escape(which.cursor), filters_of(which)));
    if (json) {
        fmt::print("{}\n", reply);
        return exit_code::success;
    }
    const json_view page(reply);
    fmt::print("{} in the dead letters\n", count_field(page, "total"));
    for (json_cursor at(field(page, "dead_letters")); const auto each = at.next();) {
        fmt::print("\n{}", describe(each->value));
    }
    if (const auto next = printable(page, "next"); !next.empty()) {
        fmt::print("\nFor older ones, add --cursor {}\n", next);
    }
    return exit_code::success;
}

exit_code show_dead_letter(const std::string& url, const std::string& handle, bool json) {
    const auto reply = remote(url).get("/api/dead-letters/" + http::escape(handle));
    if (json) {
        fmt::print("{}\n", reply);
        return exit_code::success;
    }
    const json_view letter(reply);
    fmt::print("{}", describe(letter));
    if (const auto item = letter.find("record")) {
        fmt::print("\n{}\n", item->text());
    } else if (letter.find("value")) {
        fmt::print("\nIt is no record. Its value in base64:\n{}\n", text_field(letter, "value"));
    }
    return exit_code::success;
}

exit_code replay_dead_letters(const std::string& url, const dead_letter_arguments& which,
                              bool json) {
    return settle(url,
                  fmt::format("/api/dead-letters/replay?all={}&force={}", which.all, which.force),
                  {.verb = "replayed"}, which, json);
}

exit_code drop_dead_letters(const std::string& url, const dead_letter_arguments& which, bool json) {
    return settle(url, fmt::format("/api/dead-letters/drop?all={}", which.all), {.verb = "dropped"},
                  which, json);
}

}  // namespace penstock::commands
