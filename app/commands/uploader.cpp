#include "app/commands/uploader.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/reply_fields.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

constexpr std::size_t batch_bytes = 1UL << 20U;
/// A backlog drains in the end, but a queue that is down may stay so.
constexpr std::chrono::minutes patience_with_outage{2};

}  // namespace

void uploader::add(std::string json, std::size_t line) {
    batch_size_ += json.size();
    batch_.push_back({std::move(json), line});
    if (batch_size_ >= batch_bytes) {
        flush();
    }
}

void uploader::flush() {
    batch_size_ = 0;
    send(std::exchange(batch_, {}));
}

void uploader::send(std::span<const row> rows) {
    while (!rows.empty()) {
        const auto reply = post_patiently(rows);
        const auto cause = remote::cause_of(reply);
        const auto line = count_field(json_view(trim(reply.body)), "line");
        if (reply.status == 202) {
            accepted_ += rows.size();
            return;
        }
        if (reply.status == 400 && line >= 1 && line <= std::ssize(rows)) {
            send(rows.first(line - 1));
            refused_(bad_line(rows[line - 1].line, cause.substr(cause.find(':') + 2)));
            rows = rows.subspan(line);
        } else if (reply.status == 413 && rows.size() > 1) {
            send(rows.first(rows.size() / 2));
            rows = rows.subspan(rows.size() / 2);
        } else if (reply.status == 413) {
            refused_(bad_line(rows.front().line, cause));
            return;
        } else {
            throw command_error(exit_code::failure, cause);
        }
    }
}

http::response uploader::post_patiently(std::span<const row> rows) {
    std::string body;
    for (const auto& each : rows) {
        body.append(each.json).append("\n");
    }
    auto give_up = std::chrono::steady_clock::now() + patience_with_outage;
    while (true) {
        auto reply = server_.post("/api/records", body);
        const auto now = std::chrono::steady_clock::now();
        if (reply.status == 429) {
            give_up = now + patience_with_outage;
        } else if (reply.status != 503 || now >= give_up) {
            return reply;
        }
        if (!std::exchange(has_waited_, true)) {
            fmt::print(stderr, "waiting for the server: {}\n", remote::cause_of(reply));
        }
        const auto asked =
            parse_integer(http::find_header(reply.headers, "Retry-After").value_or(""));
        std::this_thread::sleep_for(
            std::chrono::seconds(std::clamp<std::int64_t>(asked.value_or(1), 1, 60)));
    }
}

}  // namespace penstock::commands
