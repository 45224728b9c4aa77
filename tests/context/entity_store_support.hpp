#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "context/store/entity_store.hpp"
#include "context/store/mongo/tenants.hpp"
#include "context/store/stores.hpp"
#include "tests/support/mongo.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock::context::entity_testing {

using texts = std::vector<std::string>;

inline attribute plain(std::string name, std::string json, std::string type = "Any") {
    return {.name = std::move(name), .type = std::move(type), .value = std::move(json)};
}

inline attribute dated(std::string name, instant at) {
    return plain(std::move(name), date_value(at), "DateTime");
}

inline attribute point(double latitude, double longitude) {
    return plain("place",
                 fmt::format(R"({{"type":"Point","coordinates":[{},{}]}})", longitude, latitude),
                 "geo:json");
}

inline stored_entity fresh(entity_key key, std::vector<attribute> attributes = {}) {
    const auto now = unique_now();
    return {.content = {std::move(key), std::move(attributes), now, now}, .revision = 1};
}

inline entity_query matching(const std::string& q) {
    return {.where = expression::parse({.q = q})};
}

inline entity_query around(const std::string& georel, const std::string& geometry,
                           const std::string& coords) {
    return {.where = expression::parse({.georel = georel, .geometry = geometry, .coords = coords})};
}

inline texts ids_of(const page<entity>& found) {
    texts ids;
    ids.reserve(found.items.size());
    for (const auto& each : found.items) {
        ids.push_back(each.key.id);
    }
    return ids;
}

/// A new store of one kind, which goes away with the test.
class entity_fixture : public ::testing::Test {
protected:
    explicit entity_fixture(const std::string& back_end) {
        if (back_end == "mongodb") {
            database_ = std::make_unique<testing::mongo_database>();
            server_ = database_->connect();
        }
        store_ = server_ ? open_mongo_entities(server_) : open();
    }

    void TearDown() override {
        if (server_) {
            server_->run([](const mongo::connection& home) {
                for (const auto& tenant : list_tenants(home)) {
                    database_of(home, tenant).run({{"dropDatabase", 1}});
                }
            });
        }
    }

    std::filesystem::path file() const { return folder_.path() / "entities.db"; }

    /// The same entities, as another process would open them.
    std::shared_ptr<entity_store> open() {
        return database_ ? open_mongo_entities(database_->connect())
                         : open_embedded_entities(file());
    }

    outcome save(stored_entity& subject, const std::string& tenant = "") {
        return store_->save(tenant, {&subject, 1}).at(0);
    }

    void put(std::vector<stored_entity> entities, const std::string& tenant = "") {
        for (const auto& each : store_->save(tenant, entities)) {
            ASSERT_TRUE(each.ok()) << each.reason;
        }
    }

    std::vector<stored_entity> load(const std::vector<entity_key>& keys,
                                    const std::string& tenant = "") {
        return store_->load(tenant, keys);
    }

    stored_entity get(const entity_key& key) { return load({key}).at(0); }

    texts ids(const entity_query& wanted = {}, const std::string& tenant = "") {
        return ids_of(store_->find(tenant, wanted));
    }

    /// `e0` and so on, of which each has its number in `n`, and a place on the equator.
    void put_numbered(int count) {
        std::vector<stored_entity> all;
        all.reserve(count);
        for (int i = 0; i < count; ++i) {
            all.push_back(fresh({fmt::format("e{}", i), i % 500 == 499 ? "Rare" : "T",
                                 i % 500 == 498 ? "/rare/one" : "/"},
                                {plain("n", std::to_string(i)), point(0, i / 100.0)}));
        }
        put(std::move(all));
    }

    testing::temp_folder folder_;
    std::unique_ptr<testing::mongo_database> database_;
    std::shared_ptr<mongo::cluster> server_;
    std::shared_ptr<entity_store> store_;
};

/// For what every back end has to do.
class entity_contract : public ::testing::WithParamInterface<std::string>, public entity_fixture {
protected:
    entity_contract() : entity_fixture(GetParam()) {}
};

/// Queries on the entities of `put_numbered(1500)` that need few of them, with their results.
inline std::vector<std::pair<entity_query, texts>> selective_queries() {
    auto newest_match = matching("n>=0");
    newest_match.order = {{"n", true}};
    newest_match.limit = 1;
    return {
        {{.limit = 2}, {"e0", "e1"}},
        {{.order = {{"dateCreated", true}}, .limit = 1}, {"e1499"}},
        {{.order = {{"dateModified", true}}, .limit = 1}, {"e1499"}},
        {{.order = {{"id", true}}, .limit = 1}, {"e999"}},
        {{.order = {{"type"}}, .limit = 1}, {"e499"}},
        {{.order = {{"n", true}}, .limit = 2}, {"e1499", "e1498"}},
        {{.order = {{"n"}}, .offset = 1, .limit = 1}, {"e1"}},
        {{.order = {{"absent"}}, .limit = 1}, {"e0"}},
        {{.selectors = {{.id = {.names = {"e700", "e701"}}}}}, {"e700", "e701"}},
        {{.selectors = {{.id = name_filter::like("^e700$")}}}, {"e700"}},
        {{.selectors = {{.type = {.names = {"Rare"}}}}, .wants_total = true},
         {"e499", "e999", "e1499"}},
        {{.scopes = {"/rare/#"}}, {"e498", "e998", "e1498"}},
        {{.limit = 1, .after = entity_key{"e700", "T"}}, {"e701"}},
        {matching("n==700..701"), {"e700", "e701"}},
        {matching("n>1497"), {"e1498", "e1499"}},
        {newest_match, {"e1499"}},
        {around("near;maxDistance:1000", "point", "0,7.004"), {"e700", "e701"}},
    };
}

}  // namespace penstock::context::entity_testing
