#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "platform/queue/kafka/committer.hpp"
#include "platform/queue/kafka/fetcher.hpp"

namespace penstock::kafka {

/// One stay in a group: from joining until the consumer goes, or until librdkafka's picture of
/// the topic or the group is beyond repair. Used by one thread.
class member {
public:
    /// Starts to join. The partitions in `rewound` are read from their start, whatever was
    /// committed, and then removed from it. Throws queue_unavailable.
    member(catalog& topics, const subscription& wanted, std::set<std::int32_t>& rewound,
           doorbell& bell);
    member(const member&) = delete;
    member& operator=(const member&) = delete;
    /// Flushes the commits and leaves the group, or gives up on that after a short time.
    ~member();

    /// Serves the group, and takes what there is room for, without waiting for messages. Throws
    /// queue_unavailable if a step has to be tried again.
    fetched step(budget room);

    void commit(const std::vector<position>& positions);

    /// How long its owner may sleep if the bell does not ring.
    duration patience() const { return commits_.patience(); }

    /// If so, its partitions have been revoked, and a new member must take its place.
    bool is_spent() const { return spent_; }

private:
    void serve_group();
    void on_rebalance(const event& change);
    void on_error(const event& fault);
    void start_reading(const std::vector<std::int32_t>& partitions);
    void stop_reading();
    bool topic_was_replaced(bool delivering);
    void give_up(std::string_view reason);
    void leave(deadline until);
    template <typename Condition>
    void serve_until(deadline until, Condition is_met);

    catalog& topics_;
    const subscription& wanted_;
    std::set<std::int32_t>& rewound_;
    doorbell& bell_;
    client client_;
    mailbox events_;
    committer commits_;

    /// An assignment that librdkafka waits for us to take.
    std::optional<std::vector<std::int32_t>> offered_;
    /// librdkafka waits for us to hand the partitions back.
    bool revoking_ = false;
    std::optional<fetcher> fetcher_;
    std::int64_t log_ = 0;
    /// When to check the topic's id again: before a delivery, and in any case.
    deadline busy_check_;
    deadline idle_check_;
    bool spent_ = false;
};

}  // namespace penstock::kafka
