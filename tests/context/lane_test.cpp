#include "context/delivery/lane.hpp"

#include <algorithm>
#include <map>

#include <gtest/gtest.h>

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using ids = std::vector<std::string>;

const attempt delivered{{}, 200};
const attempt server_error{outcome::retry("status 500"), 500};
const attempt no_connection{outcome::unavailable("refused")};
const attempt rejected{outcome::failed("status 400"), 400};

/// A lane on a list that stands for the outbox, and a clock that moves by hand.
class one_lane : public ::testing::Test {
protected:
    void post(const std::string& id, const std::string& about, std::size_t size = 100) {
        stored.push_back(
            {.content = {.id = id, .subject = about}, .posted = now.date, .size = size});
        subject.note_posted(about);
    }

    void post_many(std::size_t count, const std::string& about, std::size_t size = 100) {
        for (std::size_t i = 0; i < count; ++i) {
            const auto id = std::to_string(i);
            post(id, about.empty() ? id : about, size);
        }
    }

    void settle() {
        for (auto& each : stored) {
            for (const auto& [id, since] : news.failing) {
                each.failing_since = id == each.content.id ? since : each.failing_since;
            }
        }
        for (const auto& id : std::exchange(news, {}).finished) {
            std::erase_if(stored, [&](const auto& each) { return each.content.id == id; });
        }
    }

    void read() {
        const auto wanted = subject.begin_read();
        parcel_batch batch;
        std::size_t bytes = 0;
        for (const auto& each : stored) {
            if (std::ranges::count(wanted.except_subjects, each.content.subject) > 0 ||
                std::ranges::count(wanted.except_ids, each.content.id) > 0) {
                continue;
            }
            if (batch.items.size() == wanted.count || bytes >= wanted.bytes) {
                batch.has_more = true;
                break;
            }
            bytes += batch.items.emplace_back(each).size;
        }
        most_held = std::max(most_held, wanted.except_ids.size() + batch.items.size());
        subject.end_read(std::move(batch));
    }

    /// Serves the lane as the courier would, and names what it starts.
    ids start() {
        settle();
        while (subject.wants_to_read()) {
            read();
        }
        tasks = subject.start(now);
        ids started;
        for (const auto& each : tasks) {
            started.push_back(each.item->id);
        }
        return started;
    }

    void answer(const std::string& id, const attempt& result) {
        subject.attempted(id, result, now, news);
    }

    void pass(duration span) { now = {now.steady + span, now.date + span}; }

    /// Moves the clock to the lane's next start, and says how far.
    duration wait() {
        const auto due = subject.next_start(now.steady).value_or(now.steady);
        const auto span = std::chrono::ceil<duration>(due - now.steady);
        pass(span);
        return span;
    }

    ids start_when_due() {
        auto started = start();
        while (started.empty() && wait() > 0ms) {
            started = start();
        }
        return started;
    }

    void restart() {
        settle();
        subject = lane({}, options, 2);
    }

    delivery_options options{.max_backoff = 1s, .give_up_after = 1h, .concurrency = 3};
    lane subject{{}, options, 1};
    moment now{time_point(1h), wall_time(1h)};
    std::vector<parcel> stored;
    settlement news;
    std::vector<task> tasks;
    std::size_t most_held = 0;
};

TEST_F(one_lane, starts_different_subjects_in_order_up_to_its_concurrency) {
    post("a1", "a");
    post("a2", "a");
    post("b1", "b");
    post("c1", "c");
    post("d1", "d");
    EXPECT_EQ(start(), (ids{"a1", "b1", "c1"}));
    EXPECT_EQ(start(), ids{});
    answer("b1", delivered);
    EXPECT_EQ(start(), ids{"d1"});
    answer("a1", delivered);
    EXPECT_EQ(start(), ids{"a2"});
    EXPECT_EQ(subject.size(), 3);
}

TEST_F(one_lane, doubles_its_pause_up_to_the_cap) {
    post("1", "a");
    for (const duration full : {100ms, 200ms, 400ms, 800ms, 1000ms, 1000ms}) {
        ASSERT_EQ(start(), ids{"1"});
        EXPECT_EQ(tasks[0].is_first, full == 100ms);
        answer("1", no_connection);
        EXPECT_EQ(start(), ids{});
        const auto pause = wait();
        EXPECT_LE(pause, full);
        EXPECT_GE(pause, full * 3 / 4);
    }
}

TEST_F(one_lane, probes_one_at_a_time_and_opens_again_after_a_success) {
    post_many(5, "");
    for (const auto& id : start()) {
        answer(id, no_connection);
    }
    EXPECT_TRUE(subject.is_backing_off());
    pass(100ms);
    EXPECT_EQ(start(), ids{"3"});
    EXPECT_EQ(tasks.at(0).action, task::kind::ask_then_send);
    EXPECT_EQ(start(), ids{});
    answer("3", delivered);
    EXPECT_EQ(start(), (ids{"0", "1", "2"}));
}

TEST_F(one_lane, pauses_for_as_long_as_the_receiver_asks_within_the_cap) {
    post_many(2, "");
    start();
    answer("0", {{outcome::kind::unavailable, "status 429", 1h}, 429});
    answer("1", delivered);
    post("2", "2");
    EXPECT_EQ(start(), ids{});
    EXPECT_EQ(wait(), options.max_backoff);
    EXPECT_EQ(start(), (ids{"0", "2"}));
}

TEST_F(one_lane, gets_past_a_stuck_subject_that_would_fill_the_window) {
    post_many(3 * lane::window_count, "stuck");
    post("other", "other");
    ASSERT_EQ(start(), ids{"0"});
    answer("0", server_error);
    ASSERT_EQ(start_when_due(), ids{"other"});
    answer("other", delivered);

    ASSERT_EQ(start_when_due(), ids{"0"});
    answer("0", server_error);
    EXPECT_FALSE(subject.is_backing_off());
    EXPECT_TRUE(subject.is_troubled());
    post("later", "other");
    ASSERT_EQ(start(), ids{"later"});
    answer("later", delivered);

    ASSERT_EQ(start_when_due(), ids{"0"});
    answer("0", delivered);
    EXPECT_EQ(start(), ids{"1"});
    EXPECT_EQ(subject.size(), 3 * lane::window_count - 1);
}

TEST_F(one_lane, holds_a_bounded_count_while_the_receiver_is_dead) {
    post_many(2 * lane::window_count, "");
    for (std::size_t i = 0; i < 2 * lane::window_count; ++i) {
        for (const auto& id : start_when_due()) {
            answer(id, no_connection);
        }
    }
    EXPECT_EQ(most_held, lane::window_count);
    EXPECT_EQ(subject.size(), 2 * lane::window_count);
}

TEST_F(one_lane, holds_a_bounded_size) {
    post_many(50, "", lane::window_bytes / 4);
    start();
    EXPECT_EQ(most_held, 4);
}

TEST_F(one_lane, keeps_a_rejected_one_until_it_is_buried) {
    post_many(2, "a");
    start();
    answer("0", rejected);
    ASSERT_EQ(start(), ids{"0"});
    EXPECT_EQ(tasks[0].action, task::kind::bury);
    EXPECT_EQ(tasks[0].reason, "status 400");
    subject.postponed("0", now);
    ASSERT_EQ(start_when_due(), ids{"0"});
    EXPECT_EQ(stored.size(), 2);
    subject.buried("0", news);
    EXPECT_EQ(start(), ids{"1"});
    EXPECT_EQ(stored.size(), 1);
}

TEST_F(one_lane, buries_a_defective_one_unsent) {
    post("1", "a");
    stored[0].content.defect = "damaged";
    ASSERT_EQ(start(), ids{"1"});
    EXPECT_EQ(tasks[0].action, task::kind::bury);
}

TEST_F(one_lane, gives_up_by_the_first_failure_even_after_a_restart) {
    post("1", "a");
    pass(5h);
    start();
    answer("1", server_error);
    pass(1h);
    restart();
    ASSERT_EQ(start(), ids{"1"});
    EXPECT_FALSE(tasks[0].is_first);
    answer("1", server_error);
    ASSERT_EQ(start(), ids{"1"});
    EXPECT_EQ(tasks[0].reason, "given up after failing for 3600 s: status 500");
}

TEST_F(one_lane, gives_those_that_waited_out_the_time_one_attempt_each_without_a_pause) {
    post_many(2, "a");
    start();
    answer("0", no_connection);
    pass(1h);
    post("young", "a");
    for (const auto* id : {"0", "1"}) {
        ASSERT_EQ(start(), ids{id});
        answer(id, no_connection);
        ASSERT_EQ(start(), ids{id});
        ASSERT_EQ(tasks[0].action, task::kind::bury);
        subject.buried(id, news);
    }
    ASSERT_EQ(start(), ids{"young"});
    answer("young", no_connection);
    EXPECT_EQ(start(), ids{});
}

TEST_F(one_lane, asks_only_about_those_that_waited_through_a_failure) {
    post_many(2, "a");
    start();
    EXPECT_EQ(tasks.at(0).action, task::kind::send);
    answer("0", no_connection);
    start_when_due();
    answer("0", delivered);
    pass(1ms);
    post("fresh", "b");
    ASSERT_EQ(start(), (ids{"1", "fresh"}));
    EXPECT_EQ(tasks[0].action, task::kind::ask_then_send);
    EXPECT_EQ(tasks[1].action, task::kind::send);
}

TEST_F(one_lane, counts_what_is_posted_during_a_count_or_a_read) {
    subject.begin_count();
    post("1", "a");
    subject.end_count(4);
    EXPECT_EQ(subject.size(), 5);
    subject.begin_read();
    post("2", "a");
    subject.end_read({});
    EXPECT_EQ(subject.size(), 1);
    EXPECT_TRUE(subject.wants_to_read());
}

TEST_F(one_lane, does_not_count_twice_what_it_reads_during_a_count) {
    post_many(3, "a");
    subject.begin_count();
    start();
    subject.end_count(3);
    EXPECT_EQ(subject.size(), 3);
}

TEST_F(one_lane, delivers_all_in_order_through_random_failures_and_restarts) {
    constexpr int total = 700;
    std::minstd_rand random(7);
    std::map<std::string, int> last;
    std::vector<task> under_way;
    int posted = 0;
    int arrived = 0;
    for (int step = 0; step < 100'000 && arrived < total; ++step) {
        for (auto burst = random() % 4; burst > 0 && posted < total; --burst) {
            post(std::to_string(++posted), std::to_string(random() % 7));
        }
        start();
        under_way.insert(under_way.end(), tasks.begin(), tasks.end());
        ASSERT_LE(under_way.size(), options.concurrency);
        if (under_way.empty()) {
            wait();
        } else if (random() % 200 == 0) {
            under_way.clear();
            restart();
        } else {
            std::swap(under_way[random() % under_way.size()], under_way.back());
            const auto item = under_way.back().item;
            under_way.pop_back();
            const bool works = random() % 4 != 0;
            answer(item->id, works ? delivered : server_error);
            if (works) {
                ASSERT_LT(std::exchange(last[item->subject], std::stoi(item->id)),
                          std::stoi(item->id));
                ++arrived;
            }
        }
    }
    EXPECT_EQ(arrived, total);
    EXPECT_EQ(start(), ids{});
    EXPECT_TRUE(subject.is_idle());
    EXPECT_EQ(subject.size(), 0);
}

}  // namespace
}  // namespace penstock::context
