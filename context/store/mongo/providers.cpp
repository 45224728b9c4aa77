#include <mutex>
#include <set>

#include "context/store/mongo/tenant_collection.hpp"
#include "context/store/mongo/values.hpp"
#include "context/store/provider_codec.hpp"
#include "context/store/provider_store.hpp"
#include "context/store/stores.hpp"
#include "platform/log.hpp"
#include "platform/store/mongo/bulk.hpp"

namespace penstock::context {
namespace {

using mongo::array;
using mongo::document;
using mongo::value;

constexpr auto id_field = "contextRegistration.entities.id";
constexpr auto type_field = "contextRegistration.entities.type";
constexpr auto untold_field = "penstock.untold";

document by_key(const subscription_key& key) {
    return tenant_collection::by_id(key.id);
}

document document_of(const auto& subject) {
    auto made = by_key(subject.key);
    const auto stored = stored_form(subject);
    for (json_cursor at{json_view(stored)}; const auto each = at.next();) {
        add_value(made, each->name.to_text(), each->value);
    }
    return made;
}

registration registration_in(const std::string& tenant, value stored) {
    return stored_registration(tenant_collection::key_of(tenant, stored),
                               json_view(read_value(stored)));
}

availability_subscription subscription_in(const std::string& tenant, value stored) {
    return stored_availability_subscription(tenant_collection::key_of(tenant, stored),
                                            json_view(read_value(stored)));
}

document filter_of(const registration_hint& hint) {
    if (hint.by == registration_hint::field::none) {
        return {};
    }
    const bool is_by_id = hint.by == registration_hint::field::id;
    auto names = is_by_id ? array{any_id} : array{"", nullptr};
    for (const auto& name : hint.names) {
        names.add(name);
    }
    return {{is_by_id ? id_field : type_field, document{{"$in", names}}}};
}

/// The collections `registrations` and `casubs` of each tenant, which Orion may be using too.
class mongo_providers final : public provider_store {
public:
    explicit mongo_providers(const std::shared_ptr<mongo::cluster>& server)
        : registrations_(server, "registrations"), subscriptions_(server, "casubs") {}

    void insert(const registration& fresh) override {
        registrations_.insert(fresh.key.tenant, document_of(fresh));
    }

    bool replace(const registration& next) override {
        return registrations_.update(next.key.tenant, by_key(next.key), document_of(next));
    }

    bool remove(const subscription_key& key) override { return registrations_.remove(key); }

    std::optional<registration> find(const subscription_key& key) override {
        const auto found = registrations_.fetch(key.tenant, by_key(key));
        return found ? std::optional(registration_in(key.tenant, *found)) : std::nullopt;
    }

    page<registration> list(const std::string& tenant, const std::string& service_path,
                            std::size_t offset, std::size_t limit) override {
        auto filter = tenant_collection::of_any_id();
        if (service_path == "/") {
            filter.add("servicePath", document{{"$in", array{service_path, "", nullptr}}});
        } else if (!service_path.empty()) {
            filter.add("servicePath", service_path);
        }
        page<registration> result{.total = registrations_.count(tenant, filter)};
        registrations_.read(tenant, filter, offset, limit, [&](value found) {
            result.items.push_back(registration_in(tenant, found));
        });
        return result;
    }

    void scan(const std::string& tenant, const registration_hint& hint,
              const std::function<bool(const registration&)>& visit) override {
        if (!is_in_use(tenant)) {
            return;
        }
        registrations_.in(tenant, [&](mongo::connection& link) {
            link.scan(registrations_.name(), filter_of(hint), {{"sort", document{{"_id", 1}}}},
                      [&](value found) {
                          return !found["_id"].is(value::kind::object_id) ||
                                 visit(registration_in(tenant, found));
                      });
        });
    }

    std::vector<registration> untold(std::size_t limit) override {
        std::vector<registration> all;
        for (const auto& tenant : registrations_.tenants()) {
            if (is_in_use(tenant)) {
                registrations_.read(tenant, {{untold_field, true}}, 0, limit, [&](value found) {
                    all.push_back(registration_in(tenant, found));
                });
            }
        }
        return all;
    }

    void mark_told(const registration& told) override {
        registrations_.update(told.key.tenant,
                              by_key(told.key).add("penstock.revision", told.revision),
                              {{"$unset", document{{untold_field, true}}}});
    }

    void add_activity(const std::map<subscription_key, activity>& news) override {
        std::map<std::string, std::vector<document>> by_tenant;
        for (const auto& [key, seen] : news) {
            const document times{{"penstock.lastForwarding", seen.last_notification},
                                 {"penstock.lastSuccess", seen.last_success},
                                 {"penstock.lastFailure", seen.last_failure}};
            by_tenant[key.tenant].push_back(mongo::update_one(
                by_key(key),
                document{{"$inc", document{{"penstock.sent", seen.sent}}}, {"$max", times}}));
        }
        for (const auto& each : by_tenant) {
            registrations_.in(each.first, [&](mongo::connection& link) {
                mongo::require_done(mongo::update(link, registrations_.name(), each.second));
            });
        }
    }

    void insert(const availability_subscription& fresh) override {
        subscriptions_.insert(fresh.key.tenant, document_of(fresh));
    }

    bool replace(const availability_subscription& next) override {
        return subscriptions_.update(next.key.tenant, by_key(next.key), document_of(next));
    }

    bool remove_subscription(const subscription_key& key) override {
        return subscriptions_.remove(key);
    }

    std::optional<availability_subscription> find_subscription(
        const subscription_key& key) override {
        const auto found = subscriptions_.fetch(key.tenant, by_key(key));
        return found ? std::optional(subscription_in(key.tenant, *found)) : std::nullopt;
    }

    std::vector<availability_subscription> subscriptions(const std::string& tenant) override {
        std::vector<availability_subscription> all;
        subscriptions_.read(tenant, tenant_collection::of_any_id(), 0, SIZE_MAX,
                            [&](value found) { all.push_back(subscription_in(tenant, found)); });
        return all;
    }

private:
    /// Whether the tenant has had a registration. If so it has the indexes too, which in any other
    /// would create a collection, and perhaps a database.
    bool is_in_use(const std::string& tenant) {
        if (const std::scoped_lock lock(mutex_); indexed_.contains(tenant)) {
            return true;
        }
        if (!registrations_.fetch(tenant, {})) {
            return false;
        }
        registrations_.in(tenant, [&](mongo::connection& link) {
            for (const std::string field : {id_field, type_field, untold_field}) {
                create_index(link, field);
            }
        });
        const std::scoped_lock lock(mutex_);
        indexed_.insert(tenant);
        return true;
    }

    /// Queries are right without it, and an operator may have made it under another name.
    void create_index(mongo::connection& link, const std::string& field) const {
        const document index{{"key", document{{field, 1}}}, {"name", field + "_1"}};
        try {
            link.write({{"createIndexes", registrations_.name()}, {"indexes", array().add(index)}});
        } catch (const mongo::error& fault) {
            log::warning("the registrations of {} get no new index on {}: {}", link.database(),
                         field, fault.what());
        }
    }

    tenant_collection registrations_;
    tenant_collection subscriptions_;
    std::mutex mutex_;
    std::set<std::string> indexed_;
};

}  // namespace

std::shared_ptr<provider_store> open_mongo_providers(
    const std::shared_ptr<mongo::cluster>& server) {
    return std::make_shared<mongo_providers>(server);
}

}  // namespace penstock::context
