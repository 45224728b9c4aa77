#include "context/flow_control.hpp"

#include <gtest/gtest.h>

#include "tests/support/manual_executor.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;

class flow : public ::testing::Test {
protected:
    /// A sender that found `before` in the queue, and added `added`.
    void send(flow_control& subject, std::int64_t before, std::int64_t added) {
        queue = before + added;
        subject.hold([this] { return queue; }, before, added, [this] { ++released; });
        thread.run();
    }

    testing::manual_executor thread;
    std::int64_t queue = 0;
    int released = 0;
};

TEST(flow_settings, give_the_level_of_the_specification) {
    EXPECT_EQ(flow_settings::parse("0:1:0").level_for(7, 10), 17);
    EXPECT_EQ(flow_settings::parse("0.9:1:0").level_for(0, 10), 1);
    EXPECT_EQ(flow_settings::parse("0.25:1:0").level_for(7, 10), 14);
    EXPECT_EQ(flow_settings::parse("1:1:0").level_for(7, 10), 7);
    EXPECT_EQ(flow_settings::parse("1.5:1:0").level_for(7, 10), 2);
    EXPECT_EQ(flow_settings::parse("1e300:1:0").level_for(7, 10), 0);
}

TEST_F(flow, checks_at_each_step_and_without_a_limit_for_ever) {
    flow_control subject(flow_settings::parse("0.5:100:0"), thread);
    send(subject, 4, 10);
    queue = 10;
    thread.advance(1h);
    EXPECT_EQ(released, 0);
    queue = 9;
    thread.advance(99ms);
    EXPECT_EQ(released, 0);
    thread.advance(1ms);
    EXPECT_EQ(released, 1);
}

TEST_F(flow, ends_at_the_limit_even_between_steps) {
    flow_control subject(flow_settings::parse("1:100:250"), thread);
    send(subject, 0, 1);
    thread.advance(249ms);
    EXPECT_EQ(released, 0);
    thread.advance(1ms);
    EXPECT_EQ(released, 1);
}

TEST_F(flow, holds_no_one_without_settings) {
    flow_control subject(std::nullopt, thread);
    send(subject, 0, 1000);
    EXPECT_EQ(released, 1);
}

TEST_F(flow, releases_all_once_it_is_open) {
    flow_control subject(flow_settings::parse("1:100:0"), thread);
    send(subject, 0, 1);
    subject.open();
    send(subject, 1, 1);
    EXPECT_EQ(released, 2);
}

}  // namespace
}  // namespace penstock::context
