#include "tests/context/transport_support.hpp"
#include "tests/support/records.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using testing::ended_as;
using transport_topic = testing::transport_test;

notification change(std::string body = R"({"id":"room","seq":4,"attributes":{"t":21}})") {
    return {.to = {.via = protocol::topic, .topic = "changes"}, .body = std::move(body)};
}

/// Answers when the test does.
struct slow_queue : testing::fake_queue {
    void send(const std::string& /*topic*/, std::vector<message> /*messages*/,
              callback<std::vector<outcome>> done) override {
        pending = std::move(done);
    }

    callback<std::vector<outcome>> pending;
};

TEST_F(transport_topic, publishes_the_body_as_a_record) {
    EXPECT_TRUE(testing::is_done(send(change())));
    EXPECT_EQ(topics.sent["changes"],
              std::vector{to_message(testing::parse_record(change().body))});
}

TEST_F(transport_topic, passes_on_what_the_queue_says) {
    topics.answer = outcome::unavailable("the disk is full");
    EXPECT_TRUE(ended_as(send(change()), kind::unavailable, "the disk is full"));
    topics.answer = outcome::failed("too large");
    EXPECT_TRUE(ended_as(send(change()), kind::failed, "too large"));
}

TEST_F(transport_topic, fails_a_body_that_is_no_record) {
    EXPECT_TRUE(ended_as(send(change("{")), kind::failed));
    EXPECT_TRUE(ended_as(send(change("{}")), kind::failed, "id"));
    EXPECT_TRUE(topics.sent.empty());
}

TEST_F(transport_topic, ends_once_when_the_queue_answers_too_late) {
    slow_queue slow;
    subject = open_transport(nullptr, slow);
    auto item = change();
    item.to.timeout = 20ms;
    EXPECT_TRUE(ended_as(send(item), kind::retry, "within 20 ms"));
    slow.pending({outcome::failed("late")});

    start(change());
    slow.pending({outcome{}});
    EXPECT_TRUE(testing::is_done(results.take()));

    start(change());
    subject.reset();
    slow.pending({outcome{}});
    EXPECT_TRUE(results.empty());
}

}  // namespace
}  // namespace penstock::context
