#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "context/delivery/transport.hpp"

namespace penstock::context {

/// Keeps the transport's promises whatever a protocol does: each attempt ends once and in time, and
/// none after the transport is gone. To that end all are reported on its one thread.
class watchdog {
public:
    /// Ends an attempt, unless that has happened. Any thread may call it, also after the watchdog
    /// is destroyed.
    using reporter = std::function<void(attempt)>;

    watchdog();

    /// The first call starts the thread.
    reporter watch(duration timeout, callback<attempt> done);

    /// Waits for the calls of `done` that are being made. No others follow.
    void stop();

private:
    class state;
    std::shared_ptr<state> state_;
    std::once_flag started_;
    std::jthread thread_;
};

}  // namespace penstock::context
