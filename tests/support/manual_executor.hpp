#pragma once

#include <deque>
#include <map>
#include <memory>

#include "platform/executor.hpp"

namespace penstock::testing {

/// An executor whose tasks run, and whose clock moves, only when the test says so.
class manual_executor final : public executor {
public:
    void post(callback<> task) override { ready_.push_back(std::move(task)); }

    timer after(duration delay, callback<> task) override {
        auto handle = std::make_shared<callback<>>(std::move(task));
        timers_.emplace(now_ + delay, handle);
        return handle;
    }

    time_point now() const override { return now_; }
    wall_time date() const override {
        return wall_time(std::chrono::years(100) +
                         std::chrono::floor<duration>(now_ - time_point()));
    }

    /// Runs what is ready, and whatever that posts.
    void run() {
        while (!ready_.empty()) {
            auto task = std::move(ready_.front());
            ready_.pop_front();
            task();
        }
    }

    /// Moves the clock, stopping at each timer on the way.
    void advance(duration span) {
        const auto end = now_ + span;
        for (run(); !timers_.empty() && timers_.begin()->first <= end; run()) {
            now_ = timers_.begin()->first;
            const auto task = timers_.begin()->second.lock();
            timers_.erase(timers_.begin());
            if (task) {
                (*task)();
            }
        }
        now_ = end;
    }

private:
    time_point now_;
    std::deque<callback<>> ready_;
    std::multimap<time_point, std::weak_ptr<callback<>>> timers_;
};

}  // namespace penstock::testing
