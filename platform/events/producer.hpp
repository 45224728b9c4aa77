#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <stop_token>
#include <string>
#include <vector>

#include "platform/events/event_store.hpp"
#include "platform/store/state_store.hpp"

namespace penstock::events {

/// Names the tenants that exist just now. It may block and throw.
using tenant_lister = std::function<std::vector<std::string>()>;

/// The sending side of a process. It has no thread and no clock. Any thread may call `publish`;
/// the rest is for one thread, blocks, and throws std::runtime_error, but loses nothing by that.
class producer {
public:
    /// `roster` keeps the tenants whose creation has been told. The default tenant, whose name is
    /// empty, has always existed.
    producer(event_store& store, state_store& roster) : store_(store), roster_(roster) {}

    /// Only takes note. Call it after the write that the event is about.
    void publish(const event& news);
    /// Returns once there is something to flush, or after `patience`.
    void wait(duration patience, const std::stop_token& stop);
    /// Hands each consumer what its filters pass. The first news of a tenant brings a `created`.
    void flush();

    /// Publishes the creations and deletions that nobody has told of.
    void survey(const tenant_lister& list);
    /// Removes the consumers whose heartbeats have stood still, over calls that succeeded, for
    /// their timeout. Such a process may have died between a write and its event, so the others
    /// get a `resync`.
    void sweep(time_point now);

private:
    struct sighting {
        std::int64_t heartbeats = 0;
        time_point since;
    };

    /// Adds each `created` that is due, and returns the changes to the roster.
    std::vector<state_store::entry> introduce(digest& batch);
    void distribute(const digest& batch);

    event_store& store_;
    state_store& roster_;
    std::map<std::string, sighting> sightings_;

    std::mutex mutex_;
    std::condition_variable_any published_;
    digest unsent_;
};

}  // namespace penstock::events
