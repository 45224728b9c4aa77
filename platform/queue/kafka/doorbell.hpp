#pragma once

#include <condition_variable>
#include <mutex>
#include <utility>

#include "platform/executor.hpp"

namespace penstock::kafka {

/// Lets one thread sleep on several of librdkafka's queues, and on other threads, at once.
class doorbell {
public:
    /// Ends the current or next wait.
    void ring() {
        const std::scoped_lock lock(mutex_);
        rung_ = true;
        changed_.notify_one();
    }

    void wait(duration limit) {
        std::unique_lock lock(mutex_);
        changed_.wait_for(lock, limit, [this] { return std::exchange(rung_, false); });
    }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    bool rung_ = false;
};

}  // namespace penstock::kafka
