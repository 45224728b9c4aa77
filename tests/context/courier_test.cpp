#include "context/delivery/courier.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <thread>

#include <gtest/gtest.h>

#include "tests/context/fake_transport.hpp"
#include "tests/context/outbox_support.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using testing::eventually;
using testing::fake_transport;
using testing::notice;
using ids = std::vector<std::string>;

const attempt delivered{{}, 200};
const attempt no_connection{outcome::unavailable("refused")};

/// A courier with its own connection to the outbox.
struct process {
    process(const testing::outbox_home& home, transport& carrier, const delivery_options& options,
            const courier_hooks& hooks)
        : box(home.open()), mail(*box, carrier, options, hooks) {
        mail.start();
    }

    void post(const std::vector<notification>& items) { mail.post(items); }
    bool drains() {
        return eventually([&] { return mail.queue_size() == 0 && mail.backlog() == 0; });
    }
    bool reaches(std::int64_t size) const {
        return eventually([&] { return mail.queue_size() == size; });
    }

    std::shared_ptr<outbox> box;
    courier mail;
};

class couriers : public ::testing::TestWithParam<std::string> {
protected:
    process launch() { return {home, receiver, options, hooks}; }
    bool has_failed(int times) {
        return eventually([&] { return failures >= times; });
    }
    bool is_waiting_for(std::size_t answers) {
        return eventually([&] { return receiver.unanswered() == answers; });
    }

    testing::outbox_home home{GetParam()};
    fake_transport receiver;
    delivery_options options{.backoff = 2ms, .max_backoff = 20ms};
    std::atomic<int> successes = 0;
    std::atomic<int> failures = 0;
    std::atomic<int> first_failures = 0;
    courier_hooks hooks{.on_success = [this](const auto&...) { ++successes; },
                        .on_failure =
                            [this](const auto&, const auto&, bool is_first) {
                                first_failures += is_first ? 1 : 0;
                                ++failures;
                            }};
};

/// Each subject's ids, which are numbers, must rise.
void expect_in_order(const std::vector<notification>& items) {
    std::map<std::string, int> last;
    for (const auto& each : items) {
        const auto number = std::stoi(each.id);
        EXPECT_LT(std::exchange(last[each.subject], number), number) << each.subject;
    }
}

TEST_P(couriers, deliver_once_and_fill_in_the_timeout) {
    auto one = launch();
    std::vector items{notice("1"), notice("2")};
    items[1].to.timeout = 5ms;
    EXPECT_EQ(one.mail.post(items), (std::vector{true, true}));
    ASSERT_TRUE(one.drains());
    EXPECT_EQ(one.mail.post(items), (std::vector{false, false}));
    items[0].to.timeout = options.timeout;
    EXPECT_TRUE(receiver.accepted() == items);
    EXPECT_EQ(successes, 2);
}

TEST_P(couriers, keep_each_subject_in_order_when_threads_post_to_a_flaky_receiver) {
    receiver.answer_by([calls = 0](const auto&) mutable {
        return ++calls % 23 == 0 ? attempt{outcome::retry("status 500"), 500} : delivered;
    });
    auto one = launch();
    std::vector<std::jthread> threads(4);
    for (int t = 0; t < 4; ++t) {
        threads[t] = std::jthread([&one, t] {
            for (int next = t * 1000; next < t * 1000 + 200;) {
                std::vector<notification> batch(10);
                for (auto& each : batch) {
                    ++next;
                    each = notice(std::to_string(next), std::to_string(t * 10 + next % 3));
                }
                one.post(batch);
            }
        });
    }
    threads.clear();
    ASSERT_TRUE(one.drains());
    EXPECT_EQ(receiver.accepted().size(), 800);
    expect_in_order(receiver.accepted());
}

TEST_P(couriers, count_a_notification_until_it_is_answered) {
    receiver.answer_all(std::nullopt);
    auto one = launch();
    one.post({notice("1"), notice("2"), notice("3", "hall")});
    EXPECT_GE(one.mail.queue_size(), 3);
    ASSERT_TRUE(is_waiting_for(2));
    EXPECT_TRUE(one.reaches(3));
    EXPECT_EQ(one.mail.backlog(), 3);
    receiver.answer_all(delivered);
    EXPECT_TRUE(one.drains());
}

TEST_P(couriers, leave_a_dead_receiver_out_of_the_queue_and_catch_up_when_it_is_back) {
    receiver.answer_all(no_connection);
    auto one = launch();
    one.post({notice("1"), notice("2")});
    ASSERT_TRUE(has_failed(3));
    one.post({notice("3")});
    EXPECT_EQ(one.mail.queue_size(), 0);
    EXPECT_EQ(one.mail.backlog(), 3);
    receiver.answer_all(delivered);
    EXPECT_EQ(receiver.await(3), (ids{"1", "2", "3"}));
    EXPECT_EQ(first_failures, 1);
}

TEST_P(couriers, serve_a_lane_while_a_thousand_others_hang) {
    receiver.answer_by([](const auto& item) {
        return item.lane.id == "a" ? std::optional(delivered) : std::nullopt;
    });
    auto one = launch();
    std::vector<notification> hanging(1000);
    for (int number = 0; auto& each : hanging) {
        const auto name = std::to_string(++number);
        each = notice(name, "room", name);
    }
    one.post(hanging);
    one.post({notice("quick")});
    EXPECT_EQ(receiver.await(1), ids{"quick"});
    EXPECT_TRUE(is_waiting_for(1000));
    receiver.answer_all(delivered);
    EXPECT_TRUE(one.drains());
}

TEST_P(couriers, take_up_what_an_earlier_run_left) {
    home.open()->add(std::vector{notice("1"), notice("2")});
    auto one = launch();
    EXPECT_EQ(receiver.await(2), (ids{"1", "2"}));
}

TEST_P(couriers, note_an_answer_that_comes_while_they_stop) {
    receiver.answer_all(std::nullopt);
    std::jthread late;
    {
        auto one = launch();
        one.post({notice("1")});
        ASSERT_TRUE(is_waiting_for(1));
        late = std::jthread([&] { receiver.answer_all(delivered); });
    }
    EXPECT_EQ(home.open()->size(), 0);
}

TEST_P(couriers, keep_what_is_answered_only_after_they_have_stopped) {
    receiver.answer_all(std::nullopt);
    {
        auto one = launch();
        one.post({notice("1")});
        ASSERT_TRUE(is_waiting_for(1));
    }
    receiver.answer_all(delivered);
    EXPECT_EQ(successes, 0);
    auto again = launch();
    EXPECT_EQ(receiver.await(2), (ids{"1", "1"}));
}

TEST_P(couriers, keep_a_rejected_notification_until_its_dead_letter_is_durable) {
    std::atomic<int> burials = 0;
    std::atomic<bool> has_queue = false;
    hooks.bury = [&](const auto& item, const auto& reason, callback<outcome> done) {
        EXPECT_EQ(item.id + ": " + reason, "1: status 400");
        ++burials;
        done(has_queue ? outcome{} : outcome::unavailable("the queue is down"));
    };
    receiver.answer_all(attempt{outcome::failed("status 400"), 400});
    auto one = launch();
    one.post({notice("1")});
    ASSERT_TRUE(eventually([&] { return burials >= 2; }));
    EXPECT_EQ(one.mail.backlog(), 1);
    has_queue = true;
    EXPECT_TRUE(one.drains());
    EXPECT_EQ(failures, 1);
}

TEST_P(couriers, give_up_by_a_failure_from_before_a_restart) {
    receiver.answer_all(no_connection);
    {
        const auto box = home.open();
        box->add(std::vector{notice("1")});
        box->settle({.failing = {{"1", wall_now() - options.give_up_after}}});
    }
    std::atomic<int> burials = 0;
    hooks.bury = [&](const auto&, const auto&, callback<outcome> done) {
        ++burials;
        done({});
    };
    auto one = launch();
    EXPECT_TRUE(one.drains());
    EXPECT_EQ(burials, 1);
}

TEST_P(couriers, drop_the_notifications_of_a_subscription_that_is_gone) {
    receiver.answer_all(no_connection);
    hooks.is_still_wanted = [](const auto&) { return false; };
    hooks.bury = [](const auto&...) { ADD_FAILURE() << "it is no dead letter"; };
    std::vector<notification> items(600);
    std::ranges::generate(items, [n = 0]() mutable { return notice(std::to_string(++n)); });
    auto one = launch();
    one.post(items);
    EXPECT_TRUE(one.drains());
    EXPECT_EQ(failures, 1);
}

TEST_P(couriers, send_all_that_wait_to_a_new_address_once_it_can_be_read) {
    receiver.answer_by(
        [](const auto& item) { return item.to.url.ends_with("?new") ? delivered : no_connection; });
    hooks.is_still_wanted = [calls = 0](notification& item) mutable {
        if (++calls == 1) {
            throw std::runtime_error("the store is down");
        }
        item.to.url += "?new";
        return true;
    };
    options.concurrency = 1;
    auto one = launch();
    one.post({notice("1"), notice("2"), notice("3", "hall")});
    ASSERT_TRUE(one.drains());
    EXPECT_EQ(failures, 1);
    ASSERT_EQ(receiver.accepted().size(), 3);
    for (const auto& each : receiver.accepted()) {
        EXPECT_EQ(each.to.url, "http://receiver.test/" + each.subject + "?new");
    }
}

INSTANTIATE_TEST_SUITE_P(stores, couriers, ::testing::Values("embedded", "mongodb"),
                         [](const auto& each) { return each.param; });

class sharing_couriers : public couriers {};

TEST_P(sharing_couriers, deliver_each_once_and_in_order_whoever_posts) {
    auto one = launch();
    auto other = launch();
    for (int i = 1; i <= 100; ++i) {
        const auto item = notice(std::to_string(i), std::to_string(i % 3));
        (i % 2 == 0 ? one : other).post({item});
        (i % 5 == 0 ? one : other).post({item});
    }
    ASSERT_TRUE(one.drains() && other.drains());
    EXPECT_EQ(receiver.accepted().size(), 100);
    expect_in_order(receiver.accepted());
    EXPECT_TRUE(eventually([&] { return home.database().find("outbox.leases").empty(); }));
}

TEST_P(sharing_couriers, leave_a_lane_to_its_holder_and_follow_its_queue) {
    receiver.answer_all(std::nullopt);
    auto holder = launch();
    holder.post({notice("1")});
    ASSERT_TRUE(is_waiting_for(1));
    fake_transport unused;
    process other(home, unused, options, hooks);
    other.post({notice("2", "hall")});
    ASSERT_TRUE(is_waiting_for(2));
    EXPECT_TRUE(other.reaches(2));

    receiver.answer_all(no_connection);
    EXPECT_TRUE(other.reaches(0));
    EXPECT_TRUE(unused.accepted().empty());
    receiver.answer_all(delivered);
    EXPECT_TRUE(other.drains());
    EXPECT_EQ(receiver.accepted().size(), 2);
}

TEST_P(sharing_couriers, let_go_of_their_lanes_at_a_clean_stop) {
    receiver.answer_all(no_connection);
    {
        auto one = launch();
        one.post({notice("1")});
        ASSERT_TRUE(has_failed(1));
    }
    EXPECT_FALSE(home.open()->survey().at(0).is_leased);
}

TEST_P(sharing_couriers, take_over_from_a_process_that_has_died) {
    const std::vector items{notice("1")};
    const auto dead = home.open();
    dead->add(items);
    dead->claim(std::vector{items[0].lane});
    auto one = launch();
    one.post({notice("2")});
    ASSERT_TRUE(one.reaches(2));
    EXPECT_TRUE(receiver.accepted().empty());
    home.expire_leases();
    EXPECT_EQ(receiver.await(2), (ids{"1", "2"}));
}

TEST_P(sharing_couriers, carry_on_after_the_store_has_failed) {
    receiver.answer_all(std::nullopt);
    auto one = launch();
    one.post({notice("1"), notice("2")});
    ASSERT_TRUE(is_waiting_for(1));
    home.database().fail("update", {{"errorCode", 8}}, {{"times", 3}});
    receiver.answer_all(delivered);
    ASSERT_TRUE(one.drains());
    EXPECT_EQ(receiver.await(2), (ids{"1", "2"}));
}

INSTANTIATE_TEST_SUITE_P(stores, sharing_couriers, ::testing::Values("mongodb"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace penstock::context
