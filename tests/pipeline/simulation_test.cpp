#include <random>
#include <set>

#include <gtest/gtest.h>

#include "tests/pipeline/pipeline_bench.hpp"

/// Runs the real runtime and gate through seeded random schedules, with retries and crashes, and
/// checks the promises against the log.
namespace penstock {
namespace {

using namespace std::chrono_literals;

constexpr int ids = 3;
constexpr int versions = 8;
constexpr unsigned seeds = 500;

struct event {
    std::string id;
    std::int64_t seq;
    operation op;
    bool hidden;
};

/// The versions that make up a record's state: a put, or nothing, and the patches after it.
using history = std::vector<std::int64_t>;

class simulation {
public:
    simulation(unsigned seed, const std::string& stages)
        : random_(seed),
          with_patches_(seed % 2 == 0),
          bench_(fmt::format("concurrency: {}, stages: [{}]", 1 + pick(6), stages)) {
        write_log();
    }

    /// The first promise that was broken; empty if none was.
    std::string run() {
        for (int step = 0; bench_.committed[0] < std::ssize(log_) && fault_.empty(); ++step) {
            if (step > 20'000) {
                return "it stalled";
            }
            act();
        }
        return fault_.empty() ? check_end() : fault_;
    }

private:
    std::size_t pick(std::size_t choices) { return random_() % choices; }

    void write_log() {
        for (int id = 0; id < ids; ++id) {
            for (int seq = 1; seq <= versions; ++seq) {
                const auto roll = pick(10);
                auto op = roll < 2 ? operation::erase : operation::put;
                op = with_patches_ && roll >= 5 ? operation::patch : op;
                const bool hidden = !with_patches_ && roll == 9;
                log_.push_back({std::to_string(id), seq, op, hidden});
            }
        }
        std::ranges::shuffle(log_, random_);
    }

    void act() {
        const auto roll = pick(100);
        if (roll < 25) {
            read_some();
        } else if (roll < 50) {
            answer_one(bench_.slow, false);
        } else if (roll < 75) {
            answer_one(bench_.sink, true);
        } else if (roll < 97) {
            bench_.loop->advance(duration(pick(1500)));
        } else {
            crash();
        }
    }

    void read_some() {
        std::vector<delivery> messages;
        for (auto count = 1 + pick(4); count > 0 && next_ < std::ssize(log_); --count, ++next_) {
            const auto& own = log_[next_];
            const record item{
                .id = own.id,
                .op = own.op,
                .version = {.seq = own.seq},
                .attributes = json_object::trusted(own.hidden ? R"({"hidden":1})" : "{}")};
            messages.push_back({to_message(item), {.offset = next_}});
        }
        bench_.read(messages);
    }

    void answer_one(testing::held_calls& calls, bool writes) {
        if (calls.empty()) {
            return;
        }
        const auto at = std::next(calls.begin(), static_cast<std::ptrdiff_t>(pick(calls.size())));
        const bool works = pick(5) > 0;
        // A write may land although its answer is lost.
        if (writes && (works || pick(2) == 0)) {
            write(at->first());
        }
        at->answer(works ? outcome() : outcome::unavailable("down"));
        calls.erase(at);
    }

    void write(const record& item) {
        const auto seq = item.version.number();
        if (seq < highest_[item.id]) {
            fault_ = fmt::format("{} went back from {} to {}", item.id, highest_[item.id], seq);
        }
        highest_[item.id] = seq;
        apply(target_[item.id], item.op, seq);
    }

    static void apply(history& state, operation op, std::int64_t seq) {
        if (op != operation::patch) {
            state.clear();
        }
        if (op != operation::erase && (state.empty() || state.back() != seq)) {
            state.push_back(seq);
        }
    }

    /// The last commit may not have been written either.
    void crash() {
        bench_.slow.clear();
        bench_.sink.clear();
        bench_.reassign();
        durable_commit_ = pick(2) == 0 ? bench_.committed[0] : durable_commit_;
        next_ = bench_.committed[0] = durable_commit_;
    }

    /// The target holds what the log, in the order of its versions, comes to. A dead letter may
    /// be missing from it, along with what it had superseded.
    std::string check_end() {
        std::set<std::int64_t> dead;
        for (const auto& each : bench_.dead_letters()) {
            const std::string position(*each.find_header("penstock.dead.position"));
            dead.insert(std::stoll(position.substr(position.rfind(':') + 1)));
        }
        if (!with_patches_ && !dead.empty()) {
            return "there is a dead letter without a patch";
        }
        std::map<std::string, std::map<std::int64_t, std::int64_t>> offsets;
        for (std::int64_t offset = 0; offset < std::ssize(log_); ++offset) {
            offsets[log_[offset].id][log_[offset].seq] = offset;
        }
        for (const auto& [id, by_seq] : offsets) {
            if (const auto seq = first_wrong(target_[id], by_seq, dead)) {
                return fmt::format("{} is wrong about version {}", id, *seq);
            }
        }
        return "";
    }

    std::optional<std::int64_t> first_wrong(history held,
                                            const std::map<std::int64_t, std::int64_t>& by_seq,
                                            const std::set<std::int64_t>& dead) const {
        for (auto at = by_seq.rbegin(); at != by_seq.rend(); ++at) {
            const auto& own = log_[at->second];
            const bool present = std::erase(held, own.seq) > 0;
            const bool leaves_nothing = own.op == operation::erase || own.hidden;
            if (!present && !leaves_nothing && !dead.contains(at->second)) {
                return own.seq;
            }
            if (own.op != operation::patch) {
                return held.empty() || dead.contains(at->second) ? std::nullopt
                                                                 : std::optional(held.back());
            }
        }
        return std::nullopt;
    }

    std::mt19937 random_;
    bool with_patches_;
    testing::pipeline_bench bench_;
    std::vector<event> log_;
    std::int64_t next_ = 0;
    std::int64_t durable_commit_ = 0;
    std::map<std::string, history> target_;
    std::map<std::string, std::int64_t> highest_;
    std::string fault_;
};

constexpr std::string_view slow_stage = "slow: {timeout: 1d}";
constexpr std::string_view sink_stage = "sink: {timeout: 1d}";

TEST(simulation, the_target_never_goes_back_and_ends_right) {
    const auto stages = fmt::format("register, {}, picky, resequence: {{max_staleness: 2s}}, {}",
                                    slow_stage, sink_stage);
    for (unsigned seed = 0; seed < seeds; ++seed) {
        ASSERT_EQ(simulation(seed, stages).run(), "") << "seed " << seed;
    }
}

TEST(simulation, finds_the_target_going_back_without_a_gate) {
    const auto stages = fmt::format("register, {}, {}", slow_stage, sink_stage);
    EXPECT_NE(simulation(1, stages).run().find("went back"), std::string::npos);
}

}  // namespace
}  // namespace penstock
