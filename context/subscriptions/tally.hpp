#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <vector>

#include "context/store/subscription_store.hpp"

namespace penstock::context {

/// What this process has seen of its subscriptions and has yet to tell the store, which is too much
/// to write as it happens. Any thread may call it.
class tally {
public:
    using report = std::vector<std::pair<subscription_key, activity>>;

    explicit tally(subscription_store& store) : store_(store) {}

    /// These never block.
    void note(const subscription_key& key, const activity& news);
    void note_disabled(const subscription_key& key, instant at);

    /// As the store's, but with what it has not been told.
    std::optional<stored_subscription> find(const subscription_key& key);
    page<stored_subscription> list(const std::string& tenant, const std::string& service_path,
                                   std::size_t offset, std::size_t limit);

    /// These throw what the store throws, and then keep what they had for the next call.
    report flush_counters();
    void flush_statuses();

private:
    void complete(stored_subscription& read);
    void send(report& told);

    subscription_store& store_;
    /// Reading shares it and a flush does not, so a reader meets each count exactly once.
    std::shared_mutex store_turn_;
    /// Sent without an answer, in the order of the keys. It goes again as it is, under its number.
    report unconfirmed_;
    std::int64_t batch_ = 0;

    std::mutex mutex_;
    std::map<subscription_key, activity> unsent_;
    std::map<subscription_key, instant> disabled_;
};

}  // namespace penstock::context
