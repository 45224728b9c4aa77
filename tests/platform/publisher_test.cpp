#include "platform/net/publisher.hpp"

#include <gtest/gtest.h>

#include "platform/net/bell.hpp"
#include "platform/net/destination_policy.hpp"
#include "tests/support/http.hpp"

namespace penstock {
namespace {

using namespace std::chrono_literals;

/// Takes two publications in its life, and answers each with its place among them.
class short_lived_link final : public broker_link {
public:
    static std::unique_ptr<broker_link> open(
        const broker_access& /*access*/,
        const std::shared_ptr<const destination_policy>& /*policy*/) {
        return std::make_unique<short_lived_link>();
    }

    bool has_room() const override { return !is_spent(); }
    bool is_spent() const override { return taken_ == 2; }
    pollfd interest() const override { return {.fd = news_.descriptor(), .events = POLLIN}; }
    std::string explain_silence() const override { return "silent"; }

    outcome publish(std::uint64_t ticket, const publication& item) override {
        if (item.body != "lost") {
            ready_.push_back({ticket, {.reason = item.body + std::to_string(++taken_)}});
            news_.ring();
        }
        return {};
    }

    void advance(std::vector<receipt>& receipts) override {
        news_.clear();
        receipts = std::exchange(ready_, {});
    }

private:
    int taken_ = 0;
    std::vector<receipt> ready_;
    bell news_;
};

struct broker_publisher : ::testing::Test {
    void publish(std::string body, duration timeout = testing::test_patience) {
        subject.publish({}, {.body = std::move(body)}, timeout,
                        [this](outcome result) { results.put(std::move(result)); });
    }

    testing::inbox<outcome> results;
    publisher subject{short_lived_link::open,
                      std::make_shared<destination_policy>(destination_policy({}, {}))};
};

TEST_F(broker_publisher, replaces_a_spent_link_and_loses_nothing) {
    for (const auto* body : {"a", "b", "c", "d", "e"}) {
        publish(body);
    }
    for (const auto* expected : {"a1", "b2", "c1", "d2", "e1"}) {
        EXPECT_EQ(results.take().reason, expected);
    }
}

TEST_F(broker_publisher, keeps_the_link_when_one_publication_runs_out_of_time) {
    publish("a");
    publish("lost", 20ms);
    EXPECT_EQ(results.take().reason, "a1");
    EXPECT_EQ(results.take().reason, "silent");
    publish("b");
    EXPECT_EQ(results.take().reason, "b2");
}

}  // namespace
}  // namespace penstock
