#pragma once

#include <chrono>
#include <memory>

#include "platform/net/broker_link.hpp"

namespace penstock {

struct publisher_limits {
    /// A connection that has been unused for so long is closed.
    duration idle_time = std::chrono::minutes(5);
    /// Beyond so many connections, one is closed as soon as it has no work.
    std::size_t kept_connections = 128;
};

/// Publishes to other people's brokers, in the protocol of its opener. Each connection has a
/// thread, which lasts as long as it does, so a dead broker or a slow name server delays no other.
class publisher {
public:
    publisher(link_opener open, std::shared_ptr<const destination_policy> policy,
              publisher_limits limits = {});
    publisher(const publisher&) = delete;
    publisher& operator=(const publisher&) = delete;
    /// Drops what is under way. A thread that is stuck in a name lookup is left to end by itself,
    /// so a `done` must own what it uses.
    ~publisher();

    /// Any thread may call it, and it does not block. Calls `done` once, from any thread, and
    /// within `timeout` unless a name lookup takes longer. `done` must not block.
    void publish(const broker_access& to, publication item, duration timeout,
                 callback<outcome> done);

private:
    class state;
    std::shared_ptr<state> state_;
};

}  // namespace penstock
