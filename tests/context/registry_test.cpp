#include <thread>

#include <gtest/gtest.h>

#include "context/model/errors.hpp"
#include "tests/context/registry_bench.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using penstock::testing::broker_process;
using penstock::testing::watching;
using handles = std::vector<registry::handle>;

int status_of(const std::function<void()>& request) {
    try {
        request();
        return 200;
    } catch (const refusal& fault) {
        return fault.status();
    } catch (const bad_input&) {
        return 400;
    }
}

void break_down() {
    throw std::runtime_error("the store is away");
}

class registries : public ::testing::TestWithParam<std::string> {
protected:
    static void fail(broker_process& where, const subscription_key& key, int times) {
        for (; times > 0; --times) {
            where.registry.note_failure(key, "refused", true);
        }
    }

    penstock::testing::manual_executor clock;
    penstock::testing::subscription_home home{GetParam()};
    broker_process here{home, clock};
    broker_process there{home, clock};
};

INSTANTIATE_TEST_SUITE_P(on, registries, ::testing::Values("embedded", "mongodb"),
                         [](const auto& test) { return test.param; });

TEST_P(registries, match_by_a_write_as_soon_as_it_returns) {
    const auto made = here.create(watching("Room1"));
    EXPECT_EQ(here.match("Room1"), handles{made});
    EXPECT_EQ(here.shown(made->key, "id"), made->key.id);

    const auto changed = here.patch(made->key, watching("Room2"));
    EXPECT_EQ(here.match("Room1"), handles{});
    EXPECT_EQ(here.match("Room2"), handles{changed});

    here.registry.update(made->key, json_view(R"({"throttling":1})"), "/a");
    here.patch(made->key, R"({"throttling":2})");
    EXPECT_EQ(here.match("Room2"), handles{});
    EXPECT_EQ(here.match("Room2", "/a").size(), 1U);

    here.registry.remove(made->key);
    EXPECT_EQ(here.match("Room2", "/a"), handles{});
    EXPECT_EQ(here.registry.find(made->key), nullptr);
}

TEST_P(registries, match_none_that_is_inactive_or_expired) {
    const auto key = here.create(watching("Room1", R"(,"status":"inactive")"))->key;
    EXPECT_EQ(here.match("Room1"), handles{});
    here.patch(key, R"({"status":"active","expires":"2070-01-02"})");
    EXPECT_EQ(here.match("Room1").size(), 1U);
    clock.advance(48h);
    EXPECT_EQ(here.match("Room1"), handles{});
    EXPECT_EQ(here.shown(key, "status"), "expired");
}

TEST_P(registries, tell_a_malformed_id_from_an_unknown_one) {
    const auto known = here.create(watching("Room1"))->key;
    for (const auto& [key, status] : {std::pair{subscription_key{"", "nonsense"}, 400},
                                      {{"", std::string(24, 'g')}, 400},
                                      {{"", std::string(24, 'A')}, 404},
                                      {{"acme", known.id}, 404}}) {
        EXPECT_EQ(status_of([&] { here.registry.show(key); }), status);
        EXPECT_EQ(status_of([&] { here.patch(key, R"({"throttling":1})"); }), status);
        EXPECT_EQ(status_of([&] { here.registry.remove(key); }), status);
    }
}

TEST_P(registries, change_nothing_for_a_bad_body_or_a_forbidden_destination) {
    const auto made = here.create(watching("Room1"));
    broker_process strict(home, clock,
                          {.check_destination = [](const auto& url) { throw bad_input(url); }});
    EXPECT_THROW(strict.create(watching("Room2")), bad_input);
    EXPECT_THROW(strict.patch(made->key, watching("Room2")), bad_input);
    EXPECT_THROW(strict.patch(made->key, R"({"status":"inactive","expires":"soon"})"), bad_input);
    EXPECT_EQ(here.registry.list("", "", 0, 9).total, 1);
    here.registry.refresh();
    EXPECT_EQ(here.match("Room1"), handles{made});

    strict.patch(made->key, R"({"status":"inactive"})");
    EXPECT_EQ(here.shown(made->key, "status"), "inactive");
}

TEST_P(registries, list_by_the_exact_service_path_in_the_order_of_creation) {
    std::vector<std::string> all;
    for (const auto* path : {"/a", "/a/#", "", "/a/b", "/a"}) {
        all.push_back(here.registry.show(here.create(watching("Room1"), path)->key));
    }
    EXPECT_EQ(here.registry.list("", "", 0, 9).items, all);
    EXPECT_EQ(here.registry.list("", "/#", 0, 9).items, all);
    EXPECT_EQ(here.registry.list("", "/a", 0, 9).items, (std::vector{all[0], all[4]}));
    EXPECT_EQ(here.registry.list("", "/a/#", 0, 9).items, std::vector{all[1]});
}

TEST_P(registries, lose_neither_of_two_racing_updates) {
    const auto key = here.create(watching("Room1"))->key;
    here.store.before_redefining = [&] { there.patch(key, R"({"description":"theirs"})"); };
    here.patch(key, R"({"throttling":5})");
    EXPECT_EQ(here.shown(key, "description"), "theirs");
    EXPECT_EQ(here.shown(key, "throttling"), "5");
}

TEST_P(registries, learn_of_other_processes_at_a_refresh_and_compile_only_what_changed) {
    const auto kept = here.create(watching("kept"));
    there.patch(here.create(watching("old"))->key, watching("changed"));
    there.patch(here.create(watching("paused"))->key, R"({"status":"inactive"})");
    there.registry.remove(here.create(watching("removed"))->key);
    there.create(watching("new"));
    EXPECT_EQ(here.match("new"), handles{});

    here.registry.refresh();
    EXPECT_EQ(here.match("kept"), handles{kept});
    for (const auto* id : {"old", "paused", "removed"}) {
        EXPECT_EQ(here.match(id), handles{}) << id;
    }
    EXPECT_EQ(here.match("changed").size(), 1U);
    EXPECT_EQ(here.match("new").size(), 1U);
}

TEST_P(registries, let_no_refresh_undo_or_hold_up_a_write) {
    const auto changed = here.create(watching("old"));
    const auto removed = here.create(watching("removed"));
    const auto shot = here.create(watching("shot", R"(,"status":"oneshot")"));
    here.store.after_reading = [&] {
        here.create(watching("new"));
        here.patch(changed->key, watching("changed"));
        here.registry.remove(removed->key);
        EXPECT_TRUE(here.registry.admit(*shot, "first"));
    };
    here.registry.refresh();
    EXPECT_EQ(here.match("new").size(), 1U);
    EXPECT_EQ(here.match("changed").size(), 1U);
    for (const auto* id : {"old", "removed", "shot"}) {
        EXPECT_EQ(here.match(id), handles{}) << id;
    }
}

TEST_P(registries, keep_the_cache_when_a_refresh_fails) {
    const auto made = here.create(watching("Room1"));
    here.store.after_reading = break_down;
    EXPECT_THROW(here.registry.refresh(), std::runtime_error);
    EXPECT_EQ(here.match("Room1"), handles{made});
}

TEST_P(registries, skip_one_that_does_not_compile_and_say_so_once) {
    const subscription_key key{"", std::string(24, '0')};
    here.store.insert(
        {.key = key, .definition = R"({"subject":{"entities":[{"idPattern":"("}]}})"});
    there.create(watching("Room1"));
    ::testing::internal::CaptureStderr();
    here.registry.refresh();
    here.registry.refresh();
    EXPECT_EQ(here.registry.find(key), nullptr);
    const auto logged = ::testing::internal::GetCapturedStderr();
    EXPECT_NE(logged.find(key.id), std::string::npos);
    EXPECT_EQ(logged.find(key.id), logged.rfind(key.id));
    EXPECT_EQ(here.match("Room1").size(), 1U);
    EXPECT_EQ(here.shown(key, "id"), key.id);

    here.patch(key, watching("Room2"));
    EXPECT_EQ(here.match("Room2").size(), 1U);
}

TEST_P(registries, see_every_write_at_once_without_the_cache) {
    broker_process direct(home, clock, {.caches = false});
    const auto key = there.create(watching("Room1", R"(,"throttling":5)"))->key;
    const auto found = direct.match("Room1");
    ASSERT_EQ(found.size(), 1U);
    EXPECT_TRUE(direct.registry.admit(*found[0], "first"));
    EXPECT_FALSE(direct.registry.admit(*direct.match("Room1").at(0), "second"));
    there.patch(key, R"({"throttling":7})");
    EXPECT_EQ(direct.registry.find(key)->throttling, 7 * one_second);
    there.registry.remove(key);
    EXPECT_EQ(direct.match("Room1"), handles{});
}

TEST_P(registries, throttle_from_the_last_notification_that_went) {
    const auto made = here.create(watching("Room1", R"(,"throttling":5)"));
    EXPECT_TRUE(here.registry.admit(*made, "first"));
    clock.advance(1s);
    here.registry.note_sent(made->key);
    here.registry.flush();
    here.registry.refresh();
    clock.advance(3999ms);
    EXPECT_FALSE(here.registry.admit(*made, "second"));
    EXPECT_TRUE(here.registry.admit(*made, "first"));
    clock.advance(1ms);
    EXPECT_TRUE(here.registry.admit(*made, "third"));
}

TEST_P(registries, throttle_by_what_another_process_sent) {
    const auto made = here.create(watching("Room1", R"(,"throttling":5)"));
    there.registry.note_sent(made->key);
    EXPECT_EQ(there.registry.flush(), 1);
    EXPECT_EQ(there.registry.flush(), 0);
    clock.advance(4s);
    here.registry.refresh();
    EXPECT_FALSE(here.registry.admit(*made, "first"));
    clock.advance(1s);
    EXPECT_TRUE(here.registry.admit(*made, "second"));
}

TEST_P(registries, let_one_notification_of_a_oneshot_go_in_all_processes) {
    const auto made = here.create(watching("Room1", R"(,"status":"oneshot")"));
    there.registry.refresh();
    EXPECT_TRUE(here.registry.admit(*made, "first"));
    EXPECT_FALSE(here.registry.admit(*made, "second"));
    EXPECT_FALSE(there.registry.admit(*made, "third"));
    EXPECT_EQ(there.match("Room1"), handles{});
    EXPECT_EQ(there.shown(made->key, "status"), "inactive");

    broker_process restarted(home, clock);
    EXPECT_FALSE(restarted.registry.admit(*made, "second"));
    EXPECT_TRUE(restarted.registry.admit(*made, "first"));

    here.patch(made->key, R"({"status":"oneshot"})");
    EXPECT_TRUE(here.registry.admit(*made, "fourth"));
    here.patch(made->key, R"({"status":"active"})");
    EXPECT_TRUE(there.registry.admit(*made, "fifth"));
}

TEST_P(registries, admit_what_was_matched_before_a_pause_but_nothing_after_a_removal) {
    const auto made = here.create(watching("Room1"));
    here.patch(made->key, R"({"status":"inactive"})");
    EXPECT_TRUE(here.registry.admit(*made, "first"));
    here.registry.note_sent(made->key);
    here.registry.remove(made->key);
    EXPECT_FALSE(here.registry.admit(*made, "second"));
    here.registry.flush();
    EXPECT_EQ(here.registry.list("", "", 0, 9).total, 0);
}

TEST_P(registries, show_counters_before_they_are_flushed) {
    const auto key = here.create(watching("Room1"))->key;
    here.registry.note_sent(key);
    fail(here, key, 1);
    here.registry.note_failure(key, "again", false);
    EXPECT_EQ(here.shown(key, "timesSent"), "1");
    EXPECT_EQ(here.shown(key, "failsCounter"), "1");
    EXPECT_EQ(here.shown(key, "lastFailureReason"), "again");
    EXPECT_EQ(here.registry.list("", "", 0, 1).items.at(0), here.registry.show(key));
    EXPECT_EQ(there.shown(key, "timesSent"), "");

    here.registry.flush();
    EXPECT_EQ(there.shown(key, "failsCounter"), "1");
    here.registry.note_success(key, 204);
    EXPECT_EQ(here.shown(key, "timesSent"), "1");
    EXPECT_EQ(here.shown(key, "failsCounter"), "");
    EXPECT_EQ(here.shown(key, "lastSuccessCode"), "204");
}

TEST_P(registries, neither_lose_nor_repeat_counts_when_a_flush_fails) {
    const auto key = here.create(watching("Room1"))->key;
    here.registry.note_sent(key);
    here.store.before_counting = break_down;
    EXPECT_THROW(here.registry.flush(), std::runtime_error);
    here.registry.note_sent(key);
    EXPECT_EQ(here.shown(key, "timesSent"), "2");
    here.store.after_counting = break_down;
    EXPECT_THROW(here.registry.flush(), std::runtime_error);
    here.registry.flush();
    EXPECT_EQ(there.shown(key, "timesSent"), "2");
}

TEST_P(registries, count_exactly_while_threads_flush_refresh_and_write) {
    const auto made = here.create(watching("Room1"));
    const auto churn = [&](broker_process& where) {
        for (int round = 1; round <= 25; ++round) {
            const auto own = where.create(watching("Room2"));
            where.registry.note_sent(made->key);
            if (round % 2 == 0) {
                where.registry.flush();
            } else {
                where.registry.refresh();
            }
            EXPECT_GE(std::stoi(where.shown(made->key, "timesSent")), round);
            EXPECT_EQ(std::ranges::count(where.match("Room2"), own->key, &subscription::key), 1);
            where.registry.remove(own->key);
            EXPECT_EQ(std::ranges::count(where.match("Room2"), own->key, &subscription::key), 0);
        }
        where.registry.flush();
    };
    {
        const std::array threads{std::jthread(churn, std::ref(here)),
                                 std::jthread(churn, std::ref(here)),
                                 std::jthread(churn, std::ref(there))};
    }
    EXPECT_EQ(here.shown(made->key, "timesSent"), "75");
}

TEST_P(registries, turn_inactive_after_more_failures_in_a_row_than_the_limit) {
    const auto key = here.create(watching("Room1", "", R"(,"maxFailsLimit":2)"))->key;
    fail(here, key, 2);
    here.registry.flush();
    here.registry.note_success(key, 200);
    here.registry.refresh();
    fail(here, key, 2);
    here.registry.note_failure(key, "a further attempt", false);
    EXPECT_EQ(here.match("Room1").size(), 1U);

    fail(here, key, 1);
    here.registry.refresh();
    EXPECT_EQ(here.match("Room1"), handles{});
    EXPECT_EQ(here.shown(key, "status"), "inactive");
    here.registry.flush();
    EXPECT_EQ(there.shown(key, "status"), "inactive");
    EXPECT_EQ(there.shown(key, "failsCounter"), "3");
}

TEST_P(registries, count_the_failures_of_all_processes_against_the_limit) {
    const auto key = here.create(watching("Room1", "", R"(,"maxFailsLimit":3)"))->key;
    clock.advance(1s);
    fail(here, key, 2);
    fail(there, key, 2);
    here.registry.flush();
    EXPECT_EQ(here.shown(key, "status"), "active");
    there.registry.flush();
    EXPECT_EQ(here.shown(key, "status"), "inactive");
}

TEST_P(registries, stay_active_when_revived_before_the_failures_were_flushed) {
    const auto key = here.create(watching("Room1", "", R"(,"maxFailsLimit":1)"))->key;
    fail(here, key, 2);
    here.patch(key, R"({"status":"active"})");
    here.registry.flush();
    here.registry.refresh();
    EXPECT_EQ(here.match("Room1").size(), 1U);
    EXPECT_EQ(there.shown(key, "status"), "active");
}

}  // namespace
}  // namespace penstock::context
