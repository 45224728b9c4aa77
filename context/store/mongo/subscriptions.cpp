#include <algorithm>
#include <map>

#include "context/store/mongo/subscription_activity.hpp"
#include "context/store/mongo/subscription_definition.hpp"
#include "context/store/mongo/tenant_collection.hpp"
#include "context/store/mongo/values.hpp"
#include "context/store/stores.hpp"
#include "context/store/subscription_store.hpp"
#include "platform/store/mongo/bulk.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

using mongo::array;
using mongo::document;
using mongo::value;

constexpr std::size_t documents_per_read = 1000;
constexpr std::array<std::string_view, 3> status_names{"active", "inactive", "oneshot"};

std::string_view status_name(subscription_status status) {
    return status_names.at(static_cast<std::size_t>(status));
}

document by_id(const std::string& id) {
    return tenant_collection::by_id(id);
}

/// Orion has written counts in every type of number, and -1 for none.
std::int64_t count_in(value stored) {
    const auto count =
        stored.is(value::kind::real) ? from_seconds(stored) / one_second : stored.integer();
    return std::max<std::int64_t>(count, 0);
}

stored_subscription read_document(const std::string& tenant, value stored) {
    const auto time = [&](const char* name) {
        return std::max<instant>(from_seconds(stored[name]), 0);
    };
    const auto path = stored["servicePath"].bytes();
    const auto* status = std::ranges::find(status_names, stored["status"].bytes());
    return {.key = tenant_collection::key_of(tenant, stored),
            .service_path = std::string(path.empty() ? "/#" : path),
            .definition = csubs::read_definition(stored),
            .status = status == status_names.end()
                          ? subscription_status::active
                          : static_cast<subscription_status>(status - status_names.begin()),
            .status_changed = time("statusLastChange"),
            .activity = {.sent = count_in(stored["count"]),
                         .failures = count_in(stored["failsCounter"]),
                         .last_notification = time("lastNotification"),
                         .last_success = time("lastSuccess"),
                         .last_success_code = static_cast<int>(count_in(stored["lastSuccessCode"])),
                         .last_failure = time("lastFailure"),
                         .last_failure_reason =
                             excerpt(stored["lastFailureReason"].bytes(), std::string::npos)},
            .claimant = std::string(stored["shotClaimant"].bytes())};
}

document new_document(const stored_subscription& fresh) {
    auto made = csubs::write_definition(fresh.definition);
    made.add("_id", by_id(fresh.key.id)["_id"])
        .add("servicePath", fresh.service_path)
        .add("status", status_name(fresh.status))
        .add("statusLastChange", to_seconds(fresh.status_changed))
        .add("shotClaimant", fresh.claimant.empty() ? value() : value(fresh.claimant));
    const auto add = [&](const char* name, std::int64_t number) {
        made.add(name, number > 0 ? value(number) : value());
    };
    const auto& seen = fresh.activity;
    add("count", seen.sent);
    add("failsCounter", seen.failures);
    add("lastNotification", seen.last_notification / one_second);
    add("lastSuccess", seen.last_success / one_second);
    add("lastSuccessCode", seen.last_success_code);
    add("lastFailure", seen.last_failure / one_second);
    return made.add("lastFailureReason",
                    seen.last_failure > 0 ? value(seen.last_failure_reason) : value());
}

/// The collection `csubs` of each tenant's database, which Orion may be using too.
class mongo_subscriptions final : public subscription_store {
public:
    explicit mongo_subscriptions(std::shared_ptr<mongo::cluster> server)
        : csubs_(std::move(server), "csubs") {}

    void insert(const stored_subscription& fresh) override {
        csubs_.insert(fresh.key.tenant, new_document(fresh));
    }

    std::optional<stored_subscription> find(const subscription_key& key) override {
        const auto found = csubs_.fetch(key.tenant, by_id(key.id));
        return found ? std::optional(read_document(key.tenant, *found)) : std::nullopt;
    }

    page<stored_subscription> list(const std::string& tenant, const std::string& service_path,
                                   std::size_t offset, std::size_t limit) override {
        auto filter = tenant_collection::of_any_id();
        if (service_path == "/#") {
            filter.add("servicePath", document{{"$in", array{service_path, "", nullptr}}});
        } else if (!service_path.empty()) {
            filter.add("servicePath", service_path);
        }
        return {read(tenant, filter, offset, limit), csubs_.count(tenant, filter)};
    }

    void visit(const std::optional<std::string>& tenant,
               const std::function<void(stored_subscription)>& visit) override {
        for (const auto& name : tenant ? std::vector{*tenant} : csubs_.tenants()) {
            auto filter = tenant_collection::of_any_id();
            for (bool has_more = true; has_more;) {
                auto some = read(name, filter, 0, documents_per_read);
                has_more = some.size() == documents_per_read;
                if (has_more) {
                    filter = {{"_id", document{{"$gt", by_id(some.back().key.id)["_id"]}}}};
                }
                for (auto& each : some) {
                    visit(std::move(each));
                }
            }
        }
    }

    bool remove(const subscription_key& key) override { return csubs_.remove(key); }

    bool set_status(const subscription_key& key, subscription_status next, instant at) override {
        document change{{"$set", document{{"status", status_name(next)},
                                          {"statusLastChange", to_seconds(at)}}}};
        if (next == subscription_status::active) {
            change.add("$unset", document{{"shotClaimant", ""}});
        }
        const document not_later{{"$not", document{{"$gt", to_seconds(at)}}}};
        return csubs_.update(key.tenant, by_id(key.id).add("statusLastChange", not_later),
                             change) ||
               csubs_.fetch(key.tenant, by_id(key.id)).has_value();
    }

    bool redefine(const stored_subscription& read, const std::string& definition,
                  const std::string& service_path) override {
        auto fields = csubs::write_definition(definition);
        fields.add("servicePath", service_path);
        auto filter = by_id(read.key.id);
        const auto found = csubs_.fetch(read.key.tenant, filter);
        if (!found) {
            return false;
        }
        if (const auto present = read_document(read.key.tenant, *found);
            present.definition != read.definition || present.service_path != read.service_path) {
            return false;
        }
        // Orion keeps no version of a definition, so the write names each field as it was read.
        document dropped;
        const auto compare = [&](std::string_view name) {
            const auto was = (*found)[name];
            filter.add(name, was.exists() ? document{{"$eq", was}} : document{{"$exists", false}});
            dropped.add(name, fields[name].exists() ? value() : value(""));
        };
        compare("servicePath");
        std::ranges::for_each(csubs::definition_fields, compare);
        return csubs_.update(read.key.tenant, filter, {{"$set", fields}, {"$unset", dropped}});
    }

    bool claim_shot(const subscription_key& key, const std::string& claimant, instant at) override {
        auto unclaimed = by_id(key.id);
        unclaimed.add("status", "oneshot").add("shotClaimant", document{{"$ne", claimant}});
        const document change{
            {"$set", document{{"status", "inactive"}, {"shotClaimant", claimant}}},
            {"$max", document{{"statusLastChange", to_seconds(at)}}}};
        return csubs_.update(key.tenant, unclaimed, change) ||
               csubs_.fetch(key.tenant, by_id(key.id).add("shotClaimant", claimant)).has_value();
    }

    void add_activity(std::span<const std::pair<subscription_key, activity>> news,
                      std::int64_t batch) override {
        std::map<std::string, csubs::activity_updates> by_tenant;
        for (const auto& [key, seen] : news) {
            by_tenant[key.tenant].add(by_id(key.id), seen);
        }
        for (const auto& each : by_tenant) {
            csubs_.in(each.first, [&](mongo::connection& link) {
                mongo::require_done(
                    mongo::update(link, csubs_.name(), each.second.statements(batch)));
            });
        }
    }

private:
    std::vector<stored_subscription> read(const std::string& tenant, const document& filter,
                                          std::size_t offset, std::size_t limit) {
        std::vector<stored_subscription> some;
        csubs_.read(tenant, filter, offset, limit,
                    [&](value found) { some.push_back(read_document(tenant, found)); });
        return some;
    }

    tenant_collection csubs_;
};

}  // namespace

std::shared_ptr<subscription_store> open_mongo_subscriptions(
    std::shared_ptr<mongo::cluster> server) {
    return std::make_shared<mongo_subscriptions>(std::move(server));
}

}  // namespace penstock::context
