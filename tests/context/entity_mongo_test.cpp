#include <algorithm>

#include "context/store/bounds.hpp"
#include "platform/store/mongo/from_json.hpp"
#include "platform/store/mongo/to_json.hpp"
#include "record/json_check.hpp"
#include "tests/context/entity_store_support.hpp"

namespace penstock::context::entity_testing {
namespace {

using mongo::array;
using mongo::document;
using kind = outcome::kind;

document parsed(std::string_view json) {
    return mongo::from_json(check_json(json));
}

std::string json_of(mongo::value stored) {
    return mongo::to_json(stored, [](std::string_view name) { return std::string(name); });
}

class mongo_entities : public entity_fixture {
protected:
    mongo_entities() : entity_fixture("mongodb") {}

    void insert(const document& stored) {
        database_->run({{"insert", "entities"}, {"documents", array{stored}}});
    }

    /// As an Orion would, to the only entity.
    void set(std::string_view fields) {
        const document change{{"q", document()}, {"u", document{{"$set", parsed(fields)}}}};
        database_->run({{"update", "entities"}, {"updates", array{change}}});
    }

    texts index_names() {
        texts names;
        const auto reply = database_->run({{"listIndexes", "entities"}});
        for (const auto& each : reply["cursor"]["firstBatch"].fields()) {
            names.emplace_back(each.content["name"].bytes());
        }
        return names;
    }

    /// How many documents and index entries the server looks at for `work`.
    std::int64_t examined_by(const std::function<void()>& work) {
        const auto total = [&] {
            std::int64_t sum = 0;
            for (const auto& each : database_->find("system.profile", {{"ns", namespace_}})) {
                sum += std::max(each["docsExamined"].integer(), each["keysExamined"].integer());
            }
            return sum;
        };
        const auto before = total();
        database_->run({{"profile", 2}});
        work();
        database_->run({{"profile", 0}});
        return total() - before;
    }

    std::string namespace_ = database_->name() + ".entities";
};

TEST_F(mongo_entities, writes_the_layout_of_orion) {
    auto seen = dated("seen.at", 1'500'000);
    seen.metadata = {{"m.x", "Text", R"("y")"}};
    seen.created = 2 * one_second;
    seen.modified = 3 * one_second;
    stored_entity subject{
        .content = {{"E", "T", "/p"}, {seen, point(40, -3)}, 2'250'000, 3'500'000},
        .expires = 4'000'000'000 * one_second,
        .correlator = "c"};
    ASSERT_TRUE(save(subject).ok());

    const auto stored = database_->find("entities").at(0);
    EXPECT_EQ(json_of(stored["_id"]), R"({"id":"E","type":"T","servicePath":"/p"})");
    EXPECT_EQ(json_of(stored["attrNames"]), R"(["seen.at","place"])");
    EXPECT_EQ(json_of(stored["attrs"]["seen=at"]),
              R"({"type":"DateTime","value":1.5,"md":{"m=x":{"type":"Text","value":"y"}},)"
              R"("mdNames":["m.x"],"creDate":2,"modDate":3})");
    EXPECT_EQ(stored["creDate"].real(), 2.25);
    EXPECT_EQ(stored["modDate"].real(), 3.5);
    EXPECT_EQ(json_of(stored["location"]),
              R"({"attrName":"place","coords":{"type":"Point","coordinates":[-3,40]}})");
    EXPECT_EQ(milliseconds_of(stored["expDate"].date()), 4'000'000'000'000);
    EXPECT_EQ(stored["lastCorrelator"].bytes(), "c");
    EXPECT_EQ(index_names(), (texts{"_id_", "expDate_1"}));
}

TEST_F(mongo_entities, opens_what_orion_wrote) {
    insert(parsed(R"({
        "_id": {"id": "E", "type": "T", "servicePath": "/p"},
        "attrNames": ["when", "a.b", "at", "old"],
        "attrs": {
            "a=b": {"type": "Number", "value": 7.0, "creDate": 10, "modDate": 11.25,
                    "md": {"k": {"type": "DateTime", "value": 2}, "m=x": {"type": "T", "value": "y"}},
                    "mdNames": ["m.x", "k"]},
            "at": {"type": "geo:json", "value": {"type": "Point", "coordinates": [-3.5, 40.5]}},
            "old()ID1": {"type": "T", "value": {"x=y": 1}},
            "when": {"type": "DateTime", "value": 1389376081.847}},
        "creDate": 1389376081, "modDate": 1389376244.665,
        "location": {"attrName": "at", "coords": {"type": "Point", "coordinates": [-3.5, 40.5]}},
        "lastCorrelator": "c"})")
               .add("expDate", wall_time(duration(4'000'000'000'000))));

    const auto found = get({"E", "T", "/p"});
    EXPECT_EQ(found.revision, 0);
    EXPECT_EQ(found.correlator, "c");
    EXPECT_EQ(found.expires, 4'000'000'000 * one_second);
    EXPECT_EQ(found.content.created, 1'389'376'081'000'000);
    EXPECT_EQ(found.content.modified, 1'389'376'244'665'000);
    const attribute number{
        "a.b",      "Number",
        "7",        {{"m.x", "T", R"("y")"}, {"k", "DateTime", date_value(2'000'000)}},
        10'000'000, 11'250'000};
    EXPECT_EQ(found.content.attributes,
              (std::vector{dated("when", 1'389'376'081'847'000), number,
                           plain("at", R"({"type":"Point","coordinates":[-3.5,40.5]})", "geo:json"),
                           plain("old", R"({"x.y":1})", "T")}));
    EXPECT_EQ(ids(matching("'a.b'==7;when==2014-01-10T17:48:01.847Z")), texts{"E"});
    EXPECT_EQ(ids(around("near;maxDistance:1", "point", "40.5,-3.5")), texts{"E"});
}

TEST_F(mongo_entities, updates_in_place_an_old_document_that_lacks_parts_of_its_id) {
    insert(parsed(R"({"_id": {"id": "a"}, "theirs": 1})"));
    insert(parsed(R"({"_id": {"id": "b", "type": "T"}, "creDate": 5, "modDate": 5})"));
    EXPECT_EQ(ids({.scopes = {"/"}}), (texts{"a", "b"}));
    EXPECT_EQ(ids(matching("dateCreated<2000-01-01")), (texts{"a", "b"}));

    auto both = load({{"a", ""}, {"b", "T"}});
    for (auto& each : both) {
        each.content.attributes = {plain("x", "1")};
    }
    put(both);
    EXPECT_EQ(ids(matching("x==1")), (texts{"a", "b"}));
    const auto stored = database_->find("entities");
    ASSERT_EQ(stored.size(), 2);
    EXPECT_EQ(stored[0]["theirs"].integer(), 1);
    const auto untyped = store_->types("", {}).items.at(0);
    EXPECT_EQ(untyped.type, "");
    EXPECT_EQ(untyped.attributes.size(), 1);
}

TEST_F(mongo_entities, notices_what_an_orion_did_in_between) {
    auto subject = fresh({"E", "T"});
    ASSERT_TRUE(save(subject).ok());
    set(R"({"modDate": 5.5})");
    EXPECT_EQ(save(subject).result, kind::superseded);

    subject = get({"E", "T"});
    set(R"({"modDate": 5.5, "lastCorrelator": "in the same millisecond"})");
    EXPECT_EQ(save(subject).result, kind::superseded);

    subject = get({"E", "T"});
    subject.exists = false;
    ASSERT_TRUE(save(subject).ok());
    set(R"({"modDate": 6.5})");
    EXPECT_TRUE(get({"E", "T"}).exists);
    EXPECT_EQ(ids(), texts{"E"});
}

TEST_F(mongo_entities, fails_only_the_entities_that_mongodb_cannot_hold) {
    put({fresh({"large", "T"})});
    std::vector batch{
        get({"large", "T"}),
        fresh({"deep", "T"}, {plain("v", std::string(150, '[') + std::string(150, ']'))}),
        fresh({"long", "T"}, {plain("v", std::string(40, '7'))}),
        fresh({"fine", "T"}, {plain("v", std::string(100, '[') + std::string(100, ']'))})};
    batch[0].pending = {std::string(mongo::max_document_size, 'x')};

    const auto outcomes = store_->save("", batch);
    const texts causes{"MongoDB takes up to 16", "nest deeper", "34 digits"};
    for (std::size_t i = 0; i < causes.size(); ++i) {
        EXPECT_EQ(outcomes[i].result, kind::failed);
        EXPECT_NE(outcomes[i].reason.find(causes[i]), std::string::npos) << outcomes[i].reason;
    }
    EXPECT_TRUE(save(batch[3]).ok());
    EXPECT_EQ(ids(), (texts{"large", "fine"}));
}

TEST_F(mongo_entities, does_not_take_an_operators_unique_index_for_a_lost_race) {
    database_->run(parsed(R"({"createIndexes": "entities", "indexes":
        [{"name": "plate", "key": {"attrs.plate.value": 1}, "unique": true}]})"));
    put({fresh({"a", "T"}, {plain("plate", "1")})});
    auto twin = fresh({"b", "T"}, {plain("plate", "1")});
    EXPECT_EQ(save(twin).result, kind::failed);
}

TEST_F(mongo_entities, creates_nothing_by_reading_and_no_index_for_a_small_tenant) {
    EXPECT_EQ(ids(matching("n==1"), "unknown"), texts{});
    EXPECT_EQ(ids(around("near;maxDistance:1", "point", "0,0"), "unknown"), texts{});
    EXPECT_EQ(store_->types("unknown", {}).total, 0);
    EXPECT_EQ(load({{"a", ""}}, "unknown").size(), 0);
    server_->run([](const auto& home) { EXPECT_EQ(list_tenants(home), texts{""}); });

    put_numbered(10);
    EXPECT_EQ(ids({.order = {{"n", true}}, .limit = 1}), texts{"e9"});
    EXPECT_EQ(index_names(), texts{"_id_"});
}

TEST_F(mongo_entities, examines_few_documents_of_a_large_tenant) {
    put_numbered(1500);
    for (const auto& each : selective_queries()) {
        const auto ask = [&] { EXPECT_EQ(ids(each.first), each.second); };
        ask();
        const auto examined = examined_by(ask);
        EXPECT_GT(examined, 0);
        // The server tries its plans on 101 documents.
        EXPECT_LT(examined, 150) << "for the query that finds " << each.second[0];
    }
    EXPECT_LT(examined_by([&] { EXPECT_EQ(load({{"e7", ""}, {"e8", "T"}}).size(), 2); }), 10);

    auto waiting = get({"e7", "T"});
    waiting.pending = {"change"};
    put({waiting});
    texts found;
    const auto visit = [&] {
        store_->visit_pending(2, 10,
                              [&](const auto&, const auto& key) { found.push_back(key.id); });
    };
    visit();
    EXPECT_EQ(examined_by(visit), 1);
    EXPECT_EQ(found, (texts{"e7", "e7"}));
}

TEST_F(mongo_entities, makes_only_so_many_indexes_of_values) {
    put_numbered(few_entities + 1);
    for (int i = 0; i < max_indexes + 2; ++i) {
        EXPECT_EQ(ids(matching(fmt::format("a{}==1", i))), texts{});
    }
    EXPECT_EQ(ids({.order = {{"n", true}}, .limit = 1}), texts{"e1000"});
    const auto is_of_values = [](const auto& name) { return name.starts_with("penstock_value_"); };
    EXPECT_EQ(std::ranges::count_if(index_names(), is_of_values), max_indexes);
}

TEST_F(mongo_entities, is_unavailable_without_a_server) {
    const testing::absent_mongodb absent;
    store_ = open_mongo_entities(
        std::make_shared<mongo::cluster>(mongo::options{absent.uri(), "penstock", 1}));
    auto subject = fresh({"a", "T"});
    EXPECT_EQ(save(subject).result, kind::unavailable);
    EXPECT_EQ(subject.receipt, "");
    EXPECT_THROW(ids(), std::runtime_error);
}

}  // namespace
}  // namespace penstock::context::entity_testing
