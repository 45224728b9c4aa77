#include "context/delivery/roster.hpp"

#include <gtest/gtest.h>

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using keys = std::vector<subscription_key>;

/// One process's view of a shared outbox, with one notification that it has posted.
class shared_roster : public ::testing::Test {
protected:
    shared_roster() { subject.note_posted(std::vector{item}, {true}); }

    void take_lane() {
        subject.claimed(subject.plan(false).to_claim, now.steady + 8s);
        const auto read = subject.plan(false).reads.at(0);
        subject.answer(key, read.term, [&](lane& work, settlement&) {
            work.end_read({.items = {{.content = item}}});
        });
    }

    void answer(const assignment& sent, const attempt& result) {
        subject.answer(key, sent.term, [&](lane& work, settlement& news) {
            work.attempted(item.id, result, now, news);
        });
    }

    void survey(const std::vector<lane_report>& reports) {
        subject.plan(true);
        subject.surveyed(reports);
    }

    subscription_key key{"city", "a"};
    notification item{.id = "1", .lane = key};
    moment now{time_point(1h), wall_time(1h)};
    roster subject{{}, true, 1};
};

TEST_F(shared_roster, follows_the_queue_of_a_lane_that_another_process_holds) {
    EXPECT_EQ(subject.queue_size(), 1);
    survey({{key, true, 5}});
    EXPECT_EQ(subject.queue_size(), 5);
    survey({{key, true, std::nullopt}});
    EXPECT_EQ(subject.queue_size(), 0);
    EXPECT_FALSE(subject.has_errand());
    survey({{key, false, 2}});
    EXPECT_EQ(subject.plan(false).to_claim, keys{key});
    survey({});
    EXPECT_EQ(subject.queue_size(), 0);
    EXPECT_TRUE(subject.empty());
}

TEST_F(shared_roster, still_counts_a_post_that_a_survey_came_too_early_for) {
    subject.plan(true);
    subject.note_posted(std::vector{item}, {true});
    subject.surveyed({});
    EXPECT_EQ(subject.queue_size(), 1);
}

TEST_F(shared_roster, sends_nothing_while_its_lease_may_have_run_out) {
    take_lane();
    now.steady += 9s;
    EXPECT_TRUE(subject.start(now).empty());
    subject.renewed(keys{key}, now.steady + 8s);
    EXPECT_EQ(subject.start(now).size(), 1);
}

TEST_F(shared_roster, ignores_an_answer_from_before_it_lost_the_lane) {
    take_lane();
    const auto old = subject.start(now).at(0);
    subject.renewed({}, now.steady + 8s);
    survey({{key, false, 1}});
    take_lane();
    ASSERT_EQ(subject.start(now).size(), 1);
    answer(old, {});
    EXPECT_EQ(subject.queue_size(), 1);
}

TEST_F(shared_roster, tells_of_back_off_and_lets_go_of_an_empty_lane) {
    take_lane();
    answer(subject.start(now).at(0), {outcome::unavailable("refused")});
    EXPECT_EQ(subject.plan(true).into_backoff, keys{key});
    now.steady += 1s;
    const auto probe = subject.start(now).at(0);
    answer(probe, {});
    const auto next = subject.plan(true);
    EXPECT_EQ(next.news.finished, std::vector{item.id});
    EXPECT_EQ(next.out_of_backoff, keys{key});
    subject.answer(key, probe.term, [](lane& work, settlement&) { work.end_read({}); });
    EXPECT_EQ(subject.plan(true).to_release, keys{key});
}

TEST_F(shared_roster, lets_go_of_an_empty_lane_rather_than_renew_it) {
    take_lane();
    const auto sent = subject.start(now).at(0);
    EXPECT_EQ(subject.plan(false, /*with_renewal=*/true).to_release, keys{});
    answer(sent, {});
    EXPECT_EQ(subject.plan(false).to_release, keys{});
    EXPECT_EQ(subject.plan(false, /*with_renewal=*/true).to_release, keys{key});
    EXPECT_TRUE(subject.empty());
}

TEST_F(shared_roster, takes_no_lane_that_it_gave_up_during_a_survey_for_that_of_another) {
    take_lane();
    subject.plan(true);
    answer(subject.start(now).at(0), {});
    ASSERT_EQ(subject.plan(false, /*with_renewal=*/true).to_release, keys{key});
    subject.surveyed(std::vector<lane_report>{{key, true, 1}});
    EXPECT_EQ(subject.queue_size(), 0);
    subject.note_posted(std::vector{item}, {true});
    EXPECT_EQ(subject.plan(false).to_claim, keys{key});
}

}  // namespace
}  // namespace penstock::context
