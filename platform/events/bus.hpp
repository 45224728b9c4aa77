#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <thread>

#include "platform/events/consumer.hpp"
#include "platform/events/producer.hpp"

namespace penstock::events {

/// What a bus stands on.
struct bus_parts {
    std::shared_ptr<event_store> store;
    std::shared_ptr<state_store> roster;
    /// Empty where tenants neither come nor go without the bus being told.
    tenant_lister list_tenants;
};

/// A process's producer and consumer, with a thread for each, so that a slow listener holds up
/// neither the events of this process nor its heartbeats.
class bus {
public:
    /// Others take this process for dead after `timeout` without a heartbeat.
    bus(bus_parts parts, duration timeout);
    bus(const bus&) = delete;
    bus& operator=(const bus&) = delete;
    /// Sends what is left and leaves, unless the store is down.
    ~bus();

    /// Enrolls, and makes the first poll. Throws std::runtime_error, and may then be called again.
    void connect();
    void start();

    /// Any thread may call these, and they do not block.
    void publish(const event& news) { producer_.publish(news); }
    [[nodiscard]] listening listen(filter wanted, listener hear) {
        return consumer_.listen(std::move(wanted), std::move(hear));
    }

private:
    void produce(const std::stop_token& stop);
    void consume(const std::stop_token& stop);
    /// Returns whether it worked. `has_worked` is that of the last attempt of the same thread.
    bool attempt(bool has_worked, const std::function<void()>& work);

    bus_parts parts_;
    duration timeout_;
    producer producer_;
    consumer consumer_;
    std::atomic<bool> is_reachable_ = false;
    log::throttle log_;
    std::jthread sender_;
    std::jthread receiver_;
};

}  // namespace penstock::events
