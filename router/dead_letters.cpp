#include "router/dead_letters.hpp"

#include <array>

#include <absl/time/clock.h>

#include "record/text.hpp"
#include "record/timestamp.hpp"
#include "router/shelf.hpp"

namespace penstock {
namespace {

constexpr std::size_t longest_reason = 1000;

struct detail {
    std::string_view header_name;
    std::string dead_letter::* member;
};

constexpr std::array<detail, 7> details{{{"penstock.dead.reason", &dead_letter::reason},
                                         {"penstock.dead.pipeline", &dead_letter::pipeline},
                                         {"penstock.dead.stage", &dead_letter::stage},
                                         {"penstock.dead.position", &dead_letter::position},
                                         {"penstock.dead.place", &dead_letter::first_read},
                                         {"penstock.dead.time", &dead_letter::time},
                                         {"penstock.dead.lost", &dead_letter::lost_size}}};

message encode(const dead_letter& letter) {
    auto result = letter.original;
    for (const auto& [name, member] : details) {
        result.headers.push_back({std::string(name), letter.*member});
    }
    return result;
}

}  // namespace

dead_letter read_dead_letter(message stored) {
    dead_letter letter{.original = std::move(stored)};
    for (const auto& each : details) {
        letter.*each.member =
            excerpt(letter.original.find_header(each.header_name).value_or(""), 2 * longest_reason);
        std::erase_if(letter.original.headers,
                      [&](const header& own) { return own.name == each.header_name; });
    }
    return letter;
}

std::string dead_letter::where() const {
    if (pipeline.empty()) {
        return stage.empty() ? "router" : stage;
    }
    return stage.empty() ? fmt::format("pipeline \"{}\"", pipeline)
                         : fmt::format(R"(pipeline "{}", stage "{}")", pipeline, stage);
}

dead_letters::dead_letters(queue& topics, std::string topic)
    : queue_(topics), topic_(std::move(topic)), shelf_(std::make_unique<shelf>(topics, topic_)) {}

dead_letters::~dead_letters() = default;

void dead_letters::add(dead_letter letter, callback<outcome> done) {
    letter.reason = excerpt(letter.reason, longest_reason);
    letter.time = format_timestamp(absl::ToUnixMicros(absl::Now()));
    log_.warning(fmt::format("{}: \"{}\" is a dead letter: {}", letter.where(),
                             excerpt(letter.original.key), letter.reason));

    std::vector<message> one{encode(letter)};
    if (queue_.size_in(topic_, one.front()) > queue_.max_message_size(topic_)) {
        // A note of it is better than a pipeline that can never go on.
        letter.reason += fmt::format(" (its content, {}, is too large to be kept here)",
                                     show_size(letter.original.size()));
        letter.lost_size = std::to_string(letter.original.size());
        letter.original = {.key = letter.original.key.substr(0, max_id_size), .value = bytes()};
        one.front() = encode(letter);
    }
    queue_.send(topic_, std::move(one),
                [done = std::move(done)](std::vector<outcome> outcomes) mutable {
                    done(std::move(outcomes.front()));
                });
}

std::int64_t dead_letters::count() const {
    return shelf_->count();
}

}  // namespace penstock
