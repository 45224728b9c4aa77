#pragma once

#include <memory>
#include <optional>
#include <string>

#include "platform/options/option_set.hpp"
#include "platform/queue/queue.hpp"

namespace penstock {

struct kafka_options {
    std::string brokers;
    std::size_t partitions = 8;
    /// Empty takes the broker's default.
    std::optional<std::size_t> replication_factor;
    /// Starts the names of Penstock's own groups and topics.
    plain_name prefix{"penstock"};
    /// For librdkafka, passed to every client.
    option_map<std::string, std::string> properties;
};

/// Reads `queue.kafka`. Throws config_error, also for a property that librdkafka does not know or
/// that would break a promise. Connects to nothing.
kafka_options read_kafka_options(const node& source);

/// The keys of `queue.kafka`, for the reference.
std::vector<option_info> kafka_reference();

/// Does not wait for the brokers; `prepare` does.
std::unique_ptr<queue> open_kafka_queue(const kafka_options& options);

}  // namespace penstock
