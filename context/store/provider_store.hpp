#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "context/providers/registration.hpp"
#include "context/store/entity_store.hpp"

namespace penstock::context {

/// What an index can tell of the registrations that are wanted.
struct registration_hint {
    enum class field : std::uint8_t { none, id, type };

    /// They have an entity with one of `names` in this field, or with any.
    field by = field::none;
    std::vector<std::string> names;
};

/// The registrations and the subscriptions to availability of all tenants. Calls block, may come
/// from any thread, and throw std::runtime_error if the store fails. Those that return a bool say
/// whether it exists. Lists are in the order of the ids, which is oldest first.
class provider_store {
public:
    virtual ~provider_store() = default;

    virtual void insert(const registration& fresh) = 0;
    virtual bool replace(const registration& next) = 0;
    virtual bool remove(const subscription_key& key) = 0;
    virtual std::optional<registration> find(const subscription_key& key) = 0;
    /// With the total. An empty `service_path` means all.
    virtual page<registration> list(const std::string& tenant, const std::string& service_path,
                                    std::size_t offset, std::size_t limit) = 0;
    /// For as long as `visit` says to go on. It must not call the store.
    virtual void scan(const std::string& tenant, const registration_hint& hint,
                      const std::function<bool(const registration&)>& visit) = 0;

    /// Up to `limit` of each tenant.
    virtual std::vector<registration> untold(std::size_t limit) = 0;
    /// Leaves alone one that has another revision by now.
    virtual void mark_told(const registration& told) = 0;
    /// Adds up the counts, and keeps the later of two times.
    virtual void add_activity(const std::map<subscription_key, activity>& news) = 0;

    virtual void insert(const availability_subscription& fresh) = 0;
    virtual bool replace(const availability_subscription& next) = 0;
    virtual bool remove_subscription(const subscription_key& key) = 0;
    virtual std::optional<availability_subscription> find_subscription(
        const subscription_key& key) = 0;
    virtual std::vector<availability_subscription> subscriptions(const std::string& tenant) = 0;
};

}  // namespace penstock::context
