#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "platform/executor.hpp"

namespace penstock::cases {

/// An executor for one thread, whose clock stands still while there is work and then jumps to the
/// next timer. So all happens in the same order on every run, and no back-off is waited for.
class simulated_time final : public executor {
public:
    void post(callback<> task) override { posted_.push_back(std::move(task)); }

    timer after(duration delay, callback<> task) override {
        auto kept = std::make_shared<callback<>>(std::move(task));
        timers_.emplace(elapsed_ + delay, kept);
        return kept;
    }

    time_point now() const override { return time_point(start + elapsed_); }
    wall_time date() const override { return wall_time(start + elapsed_); }

    /// Runs what has been posted so far. False if that is nothing.
    bool run_posted() {
        auto tasks = std::exchange(posted_, {});
        for (auto& each : tasks) {
            each();
        }
        return !tasks.empty();
    }

    /// A task may own its executor, which would then never end.
    void drop_posted() { posted_.clear(); }

    /// False if there is none up to `limit`.
    bool run_next_timer(time_point limit) {
        if (timers_.empty() || time_point(start + timers_.begin()->first) > limit) {
            return false;
        }
        const auto next = timers_.extract(timers_.begin());
        if (const auto task = next.mapped().lock()) {
            elapsed_ = next.key();
            (*task)();
        }
        return true;
    }

private:
    /// In the future, since a ledger forgets marks by the real clock.
    static constexpr duration start = std::chrono::days(200 * 365);

    duration elapsed_{};
    std::vector<callback<>> posted_;
    std::multimap<duration, std::weak_ptr<callback<>>> timers_;
};

}  // namespace penstock::cases
