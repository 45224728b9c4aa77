#include "context/subscriptions/tally.hpp"

#include <algorithm>

#include "platform/store/mongo/stamp.hpp"

namespace penstock::context {

void tally::note(const subscription_key& key, const activity& news) {
    const std::scoped_lock lock(mutex_);
    merge(unsent_[key], news);
}

void tally::note_disabled(const subscription_key& key, instant at) {
    const std::scoped_lock lock(mutex_);
    disabled_[key] = at;
}

std::optional<stored_subscription> tally::find(const subscription_key& key) {
    const std::shared_lock turn(store_turn_);
    auto found = store_.find(key);
    if (found) {
        complete(*found);
    }
    return found;
}

page<stored_subscription> tally::list(const std::string& tenant, const std::string& service_path,
                                      std::size_t offset, std::size_t limit) {
    const std::shared_lock turn(store_turn_);
    auto found = store_.list(tenant, service_path, offset, limit);
    for (auto& each : found.items) {
        complete(each);
    }
    return found;
}

void tally::complete(stored_subscription& read) {
    if (const auto sent =
            std::ranges::lower_bound(unconfirmed_, read.key, {}, &report::value_type::first);
        sent != unconfirmed_.end() && sent->first == read.key) {
        merge(read.activity, sent->second);
    }
    const std::scoped_lock lock(mutex_);
    if (const auto news = unsent_.find(read.key); news != unsent_.end()) {
        merge(read.activity, news->second);
    }
    if (const auto disabled = disabled_.find(read.key);
        disabled != disabled_.end() && disabled->second >= read.status_changed) {
        read.status = subscription_status::inactive;
        read.status_changed = disabled->second;
    }
}

tally::report tally::flush_counters() {
    const std::scoped_lock turn(store_turn_);
    report told;
    send(told);

    std::unique_lock lock(mutex_);
    const auto news = std::exchange(unsent_, {});
    lock.unlock();
    unconfirmed_.assign(news.begin(), news.end());
    batch_ = mongo::new_stamp();
    send(told);
    return told;
}

void tally::send(report& told) {
    if (!unconfirmed_.empty()) {
        store_.add_activity(unconfirmed_, batch_);
        std::ranges::move(unconfirmed_, std::back_inserter(told));
        unconfirmed_.clear();
    }
}

void tally::flush_statuses() {
    std::unique_lock lock(mutex_);
    const auto due = disabled_;
    lock.unlock();
    for (const auto& [key, at] : due) {
        store_.set_status(key, subscription_status::inactive, at);
        const std::scoped_lock turn(store_turn_);
        const std::scoped_lock again(mutex_);
        if (const auto written = disabled_.find(key);
            written != disabled_.end() && written->second == at) {
            disabled_.erase(written);
        }
    }
}

}  // namespace penstock::context
