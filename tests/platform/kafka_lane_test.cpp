#include <deque>
#include <vector>

#include <gmock/gmock.h>

#include "platform/queue/kafka/lane.hpp"

namespace penstock::kafka {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

class kafka_lane : public ::testing::Test {
protected:
    void hold(const std::vector<std::size_t>& sizes) {
        for (const auto size : sizes) {
            subject.hold(labels.emplace_back(shipment::label{.size = size}), now);
        }
    }

    /// The sizes of the messages that go, in batches of 100 bytes.
    std::vector<std::size_t> release() {
        std::vector<std::size_t> sent;
        subject.release(100, now, [&](const shipment::label& each) {
            subject.note_sent();
            sent.push_back(each.size);
        });
        return sent;
    }

    time_point now;
    std::deque<shipment::label> labels;
    lane subject;
};

TEST_F(kafka_lane, sends_a_batch_when_all_of_the_one_before_is_reported) {
    hold({40, 60, 1});
    EXPECT_THAT(release(), ElementsAre(40, 60));
    hold({2});
    subject.note_reported();
    EXPECT_THAT(release(), IsEmpty());
    subject.note_reported();
    EXPECT_THAT(release(), ElementsAre(1, 2));
    EXPECT_FALSE(subject.holds_any());
}

TEST_F(kafka_lane, sends_a_message_that_is_larger_than_a_batch_alone) {
    hold({500, 1});
    EXPECT_THAT(release(), ElementsAre(500));
}

TEST_F(kafka_lane, holds_nothing_for_long_when_no_report_comes) {
    hold({1});
    release();
    hold({90});
    now += lane::longest_hold - duration(1);
    hold({80});
    EXPECT_THAT(release(), IsEmpty());
    now += duration(1);
    EXPECT_THAT(release(), ElementsAre(90, 80));
}

TEST_F(kafka_lane, goes_on_holding_a_backlog_for_as_long_as_reports_come) {
    hold({100, 100, 100, 100});
    for (int batch = 0; batch < 4; ++batch) {
        EXPECT_THAT(release(), ElementsAre(100));
        now += lane::longest_hold - duration(1);
        subject.note_reported();
    }
}

}  // namespace
}  // namespace penstock::kafka
