#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "context/store/subscription_store.hpp"
#include "context/subscriptions/subscription.hpp"

namespace penstock::context {

struct registry_options {
    /// Otherwise every match reads the tenant's subscriptions from the store.
    bool caches = true;
    /// Throws bad_input for a URL that notifications may not go to.
    std::function<void(const std::string& url)> check_destination;
};

/// The subscriptions: a write-through cache of the store, and their counters. Any thread may call
/// it. Calls may block on the store and throw what it throws, unless they say otherwise.
class registry {
public:
    using handle = std::shared_ptr<const subscription>;

    /// `clock` is asked only for the time.
    registry(subscription_store& store, const executor& clock, registry_options options);
    ~registry();

    /// These throw bad_input or a refusal.
    handle create(const std::string& tenant, const std::string& service_path, json_view body);
    /// Moves it to `service_path`, unless that is empty.
    handle update(const subscription_key& key, json_view body,
                  const std::string& service_path = "");
    void remove(const subscription_key& key);
    std::string show(const subscription_key& key);
    /// Those with exactly that service path, or all if it is empty or `/#`.
    page<std::string> list(const std::string& tenant, const std::string& service_path,
                           std::size_t offset, std::size_t limit);

    /// Those that are triggered, and neither inactive nor expired. With the cache it never blocks.
    std::vector<handle> match(const std::string& tenant, const change& cause);
    /// Whether it exists, and is neither inactive nor expired.
    bool is_live(const subscription& subject);
    /// From the cache, or else from the store. Null if it does not exist or cannot be served.
    handle find(const subscription_key& key);

    /// Whether a notification may go, by `throttling` and `oneshot`. Asked again for the one that
    /// it last let go, it says yes again. Throttling holds back no initial notification.
    bool admit(const subscription& subject, const std::string& notification_id,
               bool is_initial = false);

    /// These never block. `counts` is false for a further attempt at one notification.
    void note_sent(const subscription_key& key);
    void note_success(const subscription_key& key, int code);
    void note_failure(const subscription_key& key, const std::string& reason, bool counts);

    /// Writes the counters, and the status of those that have failed too often, to the store.
    /// Returns how many subscriptions had counters to write.
    std::size_t flush();
    /// Brings the cache in line with the store, and holds up no other call meanwhile.
    void refresh();
    /// The same for one tenant's subscription, or with an empty id for all of them.
    void refresh(const subscription_key& key);

private:
    class state;
    std::unique_ptr<state> state_;
};

}  // namespace penstock::context
