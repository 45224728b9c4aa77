#include "context/store/announcing_subscriptions.hpp"

#include "platform/events/bus.hpp"
#include "platform/store/mongo/error.hpp"

namespace penstock::context {
namespace {

class announcing_subscriptions final : public subscription_store {
public:
    announcing_subscriptions(subscription_store& real, events::bus& bus) : real_(real), bus_(bus) {}

    void insert(const stored_subscription& fresh) override {
        announce(fresh.key, [&] {
            real_.insert(fresh);
            return true;
        });
    }

    bool remove(const subscription_key& key) override {
        return announce(key, [&] { return real_.remove(key); });
    }

    bool set_status(const subscription_key& key, subscription_status next, instant at) override {
        return announce(key, [&] { return real_.set_status(key, next, at); });
    }

    bool redefine(const stored_subscription& read, const std::string& definition,
                  const std::string& service_path) override {
        return announce(read.key, [&] { return real_.redefine(read, definition, service_path); });
    }

    bool claim_shot(const subscription_key& key, const std::string& claimant, instant at) override {
        return announce(key, [&] { return real_.claim_shot(key, claimant, at); });
    }

    std::optional<stored_subscription> find(const subscription_key& key) override {
        return real_.find(key);
    }

    page<stored_subscription> list(const std::string& tenant, const std::string& service_path,
                                   std::size_t offset, std::size_t limit) override {
        return real_.list(tenant, service_path, offset, limit);
    }

    void visit(const std::optional<std::string>& tenant,
               const std::function<void(stored_subscription)>& visit) override {
        real_.visit(tenant, visit);
    }

    void add_activity(std::span<const std::pair<subscription_key, activity>> news,
                      std::int64_t batch) override {
        real_.add_activity(news, batch);
    }

private:
    /// A write that threw may have happened. It is told of as a `resync`, which unlike other events
    /// does not claim that the tenant exists.
    bool announce(const subscription_key& key, const std::function<bool()>& write) {
        try {
            const bool has_written = write();
            if (has_written) {
                bus_.publish({events::kind::definition_updated, key.tenant, key.id});
            }
            return has_written;
        } catch (const mongo::error&) {
            bus_.publish({events::kind::resync});
            throw;
        }
    }

    subscription_store& real_;
    events::bus& bus_;
};

}  // namespace

std::unique_ptr<subscription_store> announcing(subscription_store& real, events::bus& bus) {
    return std::make_unique<announcing_subscriptions>(real, bus);
}

}  // namespace penstock::context
