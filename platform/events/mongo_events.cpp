#include <absl/strings/escaping.h>

#include "platform/events/event_store.hpp"
#include "platform/store/mongo/bulk.hpp"
#include "platform/store/mongo/cluster.hpp"
#include "record/errors.hpp"

namespace penstock::events {
namespace {

using mongo::array;
using mongo::document;
using mongo::value;

constexpr const char* collection = "events.consumers";

/// In hexadecimal, since a name must not be read as a path or an operator.
std::string path_of(const std::string& tenant) {
    return "queue.tenants.t" + absl::BytesToHexString(tenant);
}

array write_filters(const std::vector<filter>& filters) {
    array all;
    for (const auto& each : filters) {
        array kinds;
        for (const auto what : each.kinds()) {
            kinds.add(name_of(what));
        }
        all.add(document{{"tenants", each.tenants()}, {"kinds", kinds}});
    }
    return all;
}

/// What cannot be understood lets more pass, never less.
filter read_filter(value stored) {
    std::vector<kind> kinds;
    for (const auto& each : stored["kinds"].fields()) {
        if (const auto what = kind_named(each.content.bytes())) {
            kinds.push_back(*what);
        }
    }
    try {
        return {std::string(stored["tenants"].bytes()), kinds};
    } catch (const bad_input&) {
        return {"", kinds};
    }
}

enrollment read_enrollment(value stored) {
    enrollment read{.name = std::string(stored["_id"].bytes()),
                    .timeout = duration(stored["timeout"].integer()),
                    .heartbeats = stored["heartbeats"].integer()};
    for (const auto& each : stored["filters"].fields()) {
        read.filters.push_back(read_filter(each.content));
    }
    return read;
}

digest read_queue(value stored) {
    digest read;
    if (stored["resync"].flag()) {
        read.add(event{kind::resync});
    }
    for (const auto& [key, news] : stored["tenants"].fields()) {
        const std::string tenant(news["name"].bytes());
        for (const auto what : {kind::deleted, kind::created, kind::updated}) {
            if (news[name_of(what)].flag()) {
                read.add(event{what, tenant});
            }
        }
        for (const auto& id : news["definitions"].fields()) {
            read.add(event{kind::definition_updated, tenant, std::string(id.content.bytes())});
        }
    }
    return read;
}

/// `digest::add`, as update operators.
document merging(const digest& later) {
    const auto if_set = [](bool flag) { return flag ? value(true) : value(); };
    document set{{"queue.resync", if_set(later.needs_resync())}};
    document unite;
    for (const auto& [tenant, news] : later.tenants()) {
        const auto path = path_of(tenant);
        array ids;
        for (const auto& id : news.definitions) {
            ids.add(id);
        }
        if (news.deleted) {
            set.add(path, document{{"name", tenant},
                                   {"deleted", true},
                                   {"created", news.created},
                                   {"updated", news.updated},
                                   {"definitions", ids}});
        } else {
            set.add(path + ".name", tenant)
                .add(path + ".created", if_set(news.created))
                .add(path + ".updated", if_set(news.updated));
            unite.add(path + ".definitions", document{{"$each", ids}});
        }
    }
    return {{"$set", set}, {"$addToSet", unite.size() > document().size() ? unite : value()}};
}

/// One document holds a consumer and its queue. So each step is atomic without a transaction, and
/// no queue outlives its consumer.
class mongo_events final : public event_store {
public:
    explicit mongo_events(std::shared_ptr<mongo::cluster> server) : server_(std::move(server)) {}

    void enroll(const enrollment& consumer) override {
        write(mongo::upsert_one(
            {{"_id", consumer.name}},
            document{{"$set", document{{"filters", write_filters(consumer.filters)},
                                       {"timeout", std::int64_t{consumer.timeout.count()}}}},
                     {"$inc", one_heartbeat()},
                     {"$setOnInsert", document{{"queue.resync", true}}}}));
    }

    std::vector<enrollment> consumers() override {
        std::vector<enrollment> all;
        server_->run([&](mongo::connection& link) {
            link.find(collection, {}, SIZE_MAX, {{"projection", document{{"queue", 0}}}},
                      [&](value found) { all.push_back(read_enrollment(found)); });
        });
        return all;
    }

    void heartbeat(const std::string& name) override {
        write(mongo::update_one({{"_id", name}}, document{{"$inc", one_heartbeat()}}));
    }

    void remove(const std::string& name, std::optional<std::int64_t> heartbeats) override {
        const std::vector filters{
            document{{"_id", name}, {"heartbeats", heartbeats ? value(*heartbeats) : value()}}};
        server_->run([&](mongo::connection& link) {
            mongo::require_done(mongo::remove(link, collection, filters));
        });
    }

    void add(const std::map<std::string, digest>& by_consumer) override {
        std::vector<std::string> names;
        std::vector<document> statements;
        for (const auto& [name, news] : by_consumer) {
            if (!news.empty()) {
                names.push_back(name);
                statements.push_back(mongo::update_one({{"_id", name}}, merging(news)));
            }
        }
        if (statements.empty()) {
            return;
        }
        std::vector<mongo::write_result> results;
        server_->run([&](auto& link) { results = mongo::update(link, collection, statements); });
        for (std::size_t i = 0; i < results.size(); ++i) {
            if (results[i].result == outcome::kind::failed) {
                // The queue has outgrown a document. Its consumer will resynchronise.
                remove(names[i], std::nullopt);
            } else {
                mongo::require_done(results[i]);
            }
        }
    }

    std::optional<digest> take(const std::string& name) override {
        std::optional<digest> taken;
        server_->run([&](mongo::connection& link) {
            const document own{{"_id", name}};
            // Looking first spares an idle consumer the write.
            link.find(collection, own, 1, {},
                      [&](value found) { taken = read_queue(found["queue"]); });
            if (taken && !taken->empty()) {
                const auto reply =
                    link.write({{"findAndModify", collection},
                                {"query", own},
                                {"update", document{{"$unset", document{{"queue", ""}}}}}});
                const auto before = reply["value"];
                taken = before.is(value::kind::document)
                            ? std::optional(read_queue(before["queue"]))
                            : std::nullopt;
            }
        });
        return taken;
    }

private:
    static document one_heartbeat() { return {{"heartbeats", std::int64_t{1}}}; }

    void write(const document& statement) {
        server_->run([&](mongo::connection& link) {
            mongo::require_done(mongo::update(link, collection, {&statement, 1}));
        });
    }

    std::shared_ptr<mongo::cluster> server_;
};

}  // namespace

std::shared_ptr<event_store> open_mongo_events(std::shared_ptr<mongo::cluster> server) {
    return std::make_shared<mongo_events>(std::move(server));
}

}  // namespace penstock::events
