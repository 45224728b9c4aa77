#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "platform/queue/kafka/client.hpp"
#include "platform/queue/kafka/deadline.hpp"

namespace penstock::kafka {

/// Commits a member's positions without waiting. One request is under way at a time and carries
/// the latest of all, so however often it is called, the broker's load stays low.
class committer {
public:
    /// The results come as events on `replies`.
    committer(const client& via, std::string topic, rd_kafka_queue_s* replies);

    /// Forgets all positions. From now on it takes those of `owned`, in that life of the topic.
    void reset(const std::vector<position>& owned = {}, std::int64_t log = 0);

    void note(const std::vector<position>& positions);
    void send_if_due();
    /// Sends what is new without regard to pace.
    void flush();
    void on_result(const event& result);

    /// How long its owner may sleep if no event comes.
    duration patience() const;
    bool is_settled() const { return !changed_ && under_way_ == 0; }

private:
    const client& via_;
    std::string topic_;
    rd_kafka_queue_s* replies_;
    std::int64_t log_ = 0;
    /// Negative until a position is noted.
    std::map<std::int32_t, std::int64_t> latest_;
    bool changed_ = false;
    int under_way_ = 0;
    deadline next_;
};

}  // namespace penstock::kafka
