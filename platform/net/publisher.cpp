#include "platform/net/publisher.hpp"

#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "platform/net/destination_policy.hpp"
#include "platform/net/link_driver.hpp"
#include "platform/thread_executor.hpp"

namespace penstock {

using namespace std::chrono_literals;

/// What the publisher shares with its threads.
class publisher::state : public std::enable_shared_from_this<state> {
public:
    state(link_opener open, std::shared_ptr<const destination_policy> policy,
          publisher_limits limits)
        : open_(open), policy_(std::move(policy)), limits_(limits) {}

    const destination_policy& policy() const { return *policy_; }

    /// Empties `items`, unless it throws std::system_error for want of a thread or a descriptor.
    void submit(const broker_access& to, std::list<parcel>& items) {
        const std::scoped_lock lock(mutex_);
        const auto [entry, is_new] = inboxes_.try_emplace(to);
        if (is_new) {
            start_thread(entry);
        }
        auto& [parcels, wake] = entry->second;
        if (parcels.empty()) {
            wake.ring();
        }
        parcels.splice(parcels.end(), items);
    }

    void stop() {
        std::unique_lock lock(mutex_);
        stopped_ = true;
        for (const auto& [to, each] : inboxes_) {
            each.wake.ring();
        }
        thread_ended_.wait_for(lock, 2s, [this] { return threads_ == 0; });
    }

private:
    struct inbox {
        std::list<parcel> parcels;
        bell wake;
    };
    using inbox_map = std::map<broker_access, inbox>;

    void start_thread(inbox_map::iterator entry) {
        try {
            std::thread([self = shared_from_this(), entry] {
                name_thread("publisher");
                self->serve(entry);
                const std::scoped_lock lock(self->mutex_);
                --self->threads_;
                self->thread_ended_.notify_all();
            }).detach();
            ++threads_;
        } catch (const std::system_error&) {
            inboxes_.erase(entry);
            throw;
        }
    }

    void serve(inbox_map::iterator entry) {
        link_driver driver([this, to = entry->first] { return open_(to, policy_); });
        while (auto more = take(entry, driver)) {
            driver.step(std::move(*more), entry->second.wake,
                        std::min<duration>(limits_.idle_time, 1s));
        }
    }

    /// What has come for a thread. If it is time for that to end, removes its inbox instead.
    std::optional<std::list<parcel>> take(inbox_map::iterator entry, const link_driver& driver) {
        auto& [parcels, wake] = entry->second;
        wake.clear();
        const std::scoped_lock lock(mutex_);
        const bool is_crowded = inboxes_.size() > limits_.kept_connections;
        if (stopped_ || (parcels.empty() && driver.is_idle(is_crowded ? 0s : limits_.idle_time))) {
            inboxes_.erase(entry);
            return std::nullopt;
        }
        return std::exchange(parcels, {});
    }

    link_opener open_;
    std::shared_ptr<const destination_policy> policy_;
    publisher_limits limits_;

    std::mutex mutex_;
    std::condition_variable thread_ended_;
    inbox_map inboxes_;
    std::size_t threads_ = 0;
    bool stopped_ = false;
};

publisher::publisher(link_opener open, std::shared_ptr<const destination_policy> policy,
                     publisher_limits limits)
    : state_(std::make_shared<state>(open, std::move(policy), limits)) {}

publisher::~publisher() {
    state_->stop();
}

void publisher::publish(const broker_access& to, publication item, duration timeout,
                        callback<outcome> done) {
    if (const auto objection = state_->policy().objection_to_url(to.url)) {
        done(outcome::failed(*objection));
        return;
    }
    std::list<parcel> one;
    one.push_back({std::move(item), std::chrono::steady_clock::now() + timeout, std::move(done)});
    try {
        state_->submit(to, one);
    } catch (const std::system_error& fault) {
        one.front().done(outcome::unavailable(fault.what()));
    }
}

}  // namespace penstock
