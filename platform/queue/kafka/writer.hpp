#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "platform/queue/kafka/client.hpp"
#include "platform/queue/kafka/lane.hpp"
#include "platform/queue/kafka/mailbox.hpp"
#include "platform/queue/kafka/partitioner.hpp"
#include "platform/queue/kafka/shipment.hpp"

namespace penstock::kafka {

/// One idempotent librdkafka producer, used by one thread. It settles the messages that it is
/// given, and their shipments must live until then.
class writer {
public:
    /// In bytes. librdkafka fixes these when a producer is made.
    struct sizes {
        std::size_t batch = 0;
        std::size_t message = 0;

        friend bool operator==(const sizes&, const sizes&) = default;
    };

    writer(catalog& topics, sizes limits, doorbell& bell);

    const sizes& limits() const { return limits_; }

    /// Takes messages to be written. Those above `size_limit` fail.
    void write(shipment& load, std::size_t size_limit);

    /// Sends what need not wait any longer. Call it after `write` and `collect`, and at least once
    /// in `patience`.
    void proceed();
    duration patience() const;

    /// Takes in the reports that have come. If a broker refused a whole batch for what may be one
    /// message's fault, returns a batch size that will help to single that one out.
    std::optional<std::size_t> collect();

    /// Gives up on what is being written. The reports follow.
    void purge();

    /// For shipments that are still unreported when this goes.
    void keep_alive(std::shared_ptr<void> values) { client_.keep_alive(std::move(values)); }

    bool is_idle() const { return unreported_ == 0 && holders_.empty(); }

    /// After a fatal error, such as a gap in its sequence numbers, it writes nothing any more.
    bool is_broken() const { return broken_; }

private:
    struct destination {
        owned<rd_kafka_topic_s> topic;
        /// By partition.
        std::map<std::int32_t, lane> lanes;
    };

    struct holder {
        const destination* to;
        std::int32_t partition;
        lane* own;
    };

    /// Once one message has to wait, so do those after it, or they would overtake it. So this
    /// keeps a `refusal`, and gives it to the next.
    void produce(const destination& to, std::optional<std::int32_t> partition,
                 shipment::label& label, outcome& refusal);
    void release_all(destination& to);
    void forget_emptied();
    std::optional<std::size_t> settle_batch(const event& report);
    outcome judge(int code, const std::string& topic, bool alone) const;

    sizes limits_;
    client client_;
    mailbox reports_;
    partitioner partitioner_;
    std::map<std::string, destination> topics_;
    /// The lanes that hold any.
    std::vector<holder> holders_;
    std::size_t unreported_ = 0;
    bool broken_ = false;
};

}  // namespace penstock::kafka
