#include "context/delivery/watchdog.hpp"

#include <condition_variable>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "platform/thread_executor.hpp"

namespace penstock::context {

using std::chrono::steady_clock;

/// The attempts that have not been reported yet.
class watchdog::state {
public:
    /// An attempt's deadline, and a number that tells it from others.
    using key = std::pair<time_point, std::uint64_t>;

    key add(duration timeout, callback<attempt> done) {
        const std::scoped_lock lock(mutex_);
        const key added{steady_clock::now() + timeout, next_number_++};
        open_.emplace(added, watched{timeout, std::move(done)});
        if (added.first < next_look_) {
            next_look_ = added.first;
            changed_.notify_one();
        }
        return added;
    }

    void end(const key& which, attempt result) {
        const std::scoped_lock lock(mutex_);
        if (auto entry = open_.extract(which)) {
            ended_.emplace_back(std::move(entry.mapped().done), std::move(result));
            changed_.notify_one();
        }
    }

    void run(const std::stop_token& stop) {
        name_thread("notify-watch");
        while (!stop.stop_requested()) {
            for (auto& [done, result] : wait_for_ended(stop)) {
                done(std::move(result));
            }
        }
    }

private:
    struct watched {
        duration timeout;
        callback<attempt> done;
    };
    using ending = std::pair<callback<attempt>, attempt>;

    std::vector<ending> wait_for_ended(const std::stop_token& stop) {
        std::unique_lock lock(mutex_);
        const auto until = open_.empty() ? steady_clock::now() + std::chrono::hours(1)
                                         : open_.begin()->first.first;
        next_look_ = until;
        changed_.wait_until(lock, stop, until,
                            [&] { return !ended_.empty() || next_look_ != until; });
        const auto now = steady_clock::now();
        while (!open_.empty() && open_.begin()->first.first <= now) {
            auto [timeout, done] = std::move(open_.extract(open_.begin()).mapped());
            auto reason = fmt::format("timeout: no answer within {} ms", timeout.count());
            ended_.emplace_back(std::move(done), attempt{outcome::retry(std::move(reason))});
        }
        return std::exchange(ended_, {});
    }

    std::mutex mutex_;
    std::condition_variable_any changed_;
    std::map<key, watched> open_;
    std::vector<ending> ended_;
    std::uint64_t next_number_ = 0;
    time_point next_look_;
};

watchdog::watchdog() : state_(std::make_shared<state>()) {}

void watchdog::stop() {
    thread_ = {};
}

watchdog::reporter watchdog::watch(duration timeout, callback<attempt> done) {
    std::call_once(started_, [this] {
        thread_ = std::jthread([this](const std::stop_token& stop) { state_->run(stop); });
    });
    return [home = std::weak_ptr(state_),
            which = state_->add(timeout, std::move(done))](attempt result) {
        if (const auto alive = home.lock()) {
            alive->end(which, std::move(result));
        }
    };
}

}  // namespace penstock::context
