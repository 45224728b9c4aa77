#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "platform/events/digest.hpp"
#include "platform/executor.hpp"

namespace penstock::mongo {
class cluster;
}

namespace penstock::events {

/// What producers know of one consumer.
struct enrollment {
    std::string name;
    /// It gets the events that pass any of them.
    std::vector<filter> filters;
    /// It is dead once it has sent no heartbeat for this long.
    duration timeout{};
    /// The store counts them. Only a change matters, so no two clocks are ever compared.
    std::int64_t heartbeats = 0;
};

/// The consumers, each with its queue. Every call is atomic for each consumer. Calls block, may
/// come from any thread, and throw std::runtime_error, after which they may have had effect.
class event_store {
public:
    virtual ~event_store() = default;

    /// One that is known keeps its queue. A new queue starts with a `resync`.
    virtual void enroll(const enrollment& consumer) = 0;
    virtual std::vector<enrollment> consumers() = 0;
    /// Does nothing for one that is not known.
    virtual void heartbeat(const std::string& name) = 0;
    /// Removes it with its queue; if `heartbeats` is given, only while that is still its count.
    virtual void remove(const std::string& name, std::optional<std::int64_t> heartbeats) = 0;

    /// Merges each digest into the queue of the consumer that it is for, if that is known.
    virtual void add(const std::map<std::string, digest>& by_consumer) = 0;
    /// Reads and resets a queue in one step. Nothing if the consumer is not known.
    virtual std::optional<digest> take(const std::string& name) = 0;
};

/// The embedded store has one process, and a queue is of no use once its consumer has gone. So
/// these are in memory, and cost no write.
std::shared_ptr<event_store> open_embedded_events();
/// Connects to nothing.
std::shared_ptr<event_store> open_mongo_events(std::shared_ptr<mongo::cluster> server);

}  // namespace penstock::events
