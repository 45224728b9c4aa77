#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "context/store/entity_store.hpp"
#include "context/subscriptions/standing.hpp"

namespace penstock::context {

struct stored_subscription {
    subscription_key key;
    /// The scope of the entities that it covers.
    std::string service_path = "/#";
    /// JSON, as `subscription::definition`.
    std::string definition;
    subscription_status status = subscription_status::active;
    instant status_changed = 0;
    context::activity activity;
    /// Who took its last shot. It is forgotten when the status becomes `active`.
    std::string claimant;

    friend bool operator==(const stored_subscription&, const stored_subscription&) = default;
};

/// The subscriptions of all tenants. Calls block, may come from any thread, and throw
/// std::runtime_error if the store fails.
class subscription_store {
public:
    virtual ~subscription_store() = default;

    virtual void insert(const stored_subscription& fresh) = 0;
    virtual std::optional<stored_subscription> find(const subscription_key& key) = 0;
    /// In the order of their ids, which is oldest first, with the total.
    /// An empty `service_path` means all.
    virtual page<stored_subscription> list(const std::string& tenant,
                                           const std::string& service_path, std::size_t offset,
                                           std::size_t limit) = 0;
    /// Those of one tenant or of all. `visit` must not call the store.
    virtual void visit(const std::optional<std::string>& tenant,
                       const std::function<void(stored_subscription)>& visit) = 0;

    /// These return whether it exists. A status from before the stored one is ignored.
    virtual bool remove(const subscription_key& key) = 0;
    virtual bool set_status(const subscription_key& key, subscription_status next, instant at) = 0;

    /// False if it is gone, or its definition or service path is no longer that of `read`.
    virtual bool redefine(const stored_subscription& read, const std::string& definition,
                          const std::string& service_path) = 0;

    /// Turns `oneshot` into `inactive`. True for the one claimant that did, however often it asks.
    virtual bool claim_shot(const subscription_key& key, const std::string& claimant,
                            instant at) = 0;

    /// Merges what one process has seen since its last call, as `merge` does. A call that threw
    /// may have had effect; repeated with the same random `batch`, it counts nothing twice.
    /// MongoDB keeps these times in whole seconds.
    virtual void add_activity(std::span<const std::pair<subscription_key, activity>> news,
                              std::int64_t batch) = 0;
};

}  // namespace penstock::context
