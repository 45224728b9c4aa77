#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "platform/events/event_store.hpp"
#include "platform/log.hpp"

namespace penstock::events {

/// It hears `resync` first of all, and whenever it may have missed something, as after it threw.
using listener = std::function<void(std::span<const event>)>;

/// Keeps a listener attached. Dropping it waits for a call that is under way, so the listener
/// itself must not.
using listening = std::shared_ptr<void>;

/// The receiving side of a process: one queue in the store, and any number of listeners. It has no
/// thread and no clock.
class consumer {
public:
    consumer(event_store& store, duration timeout);

    const std::string& name() const { return name_; }

    /// Any thread may call it. It does not block, and takes effect with the next poll.
    [[nodiscard]] listening listen(filter wanted, listener hear);

    /// Enrolls if need be, empties the queue and calls the listeners. It is for one thread, and
    /// throws std::runtime_error if the store fails.
    void poll(time_point now);

private:
    struct attachment;
    using attachments = std::vector<std::shared_ptr<attachment>>;

    attachments attached();
    void enroll(const attachments& current);
    digest take(const attachments& current);
    void serve(attachment& target, std::span<const event> all, time_point now);

    event_store& store_;
    std::string name_;
    duration timeout_;
    /// Those whose filters the store has.
    attachments enrolled_;
    /// A queue may have been reset without its content arriving.
    bool may_have_lost_ = false;
    log::throttle log_;

    std::mutex mutex_;
    attachments attached_;
};

}  // namespace penstock::events
