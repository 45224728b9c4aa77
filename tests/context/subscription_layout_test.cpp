#include <gtest/gtest.h>

#include "context/model/values.hpp"
#include "platform/store/mongo/to_json.hpp"
#include "record/errors.hpp"
#include "tests/context/subscription_stores.hpp"

namespace penstock::context {
namespace {

using mongo::document;
using penstock::testing::definition_of;
using penstock::testing::watching;

std::string as_it_is(std::string_view name) {
    return std::string(name);
}

/// Penstock and Orion on one collection `csubs`.
class subscription_layout : public ::testing::Test {
protected:
    void orion_writes(std::string_view json) {
        auto made = mongo::from_json(check_json(json));
        made.add("_id", mongo::value::encoded(mongo::value::kind::object_id, "0123456789ab"));
        database.run({{"delete", "csubs"},
                      {"deletes", mongo::array().add(document{{"q", document{}}, {"limit", 0}})}});
        database.run({{"insert", "csubs"}, {"documents", mongo::array().add(made)}});
    }

    stored_subscription read() const { return store->find(key).value_or(stored_subscription{}); }

    void expect_fields(std::string_view json) {
        const auto found = database.find("csubs").at(0);
        for (json_cursor at(check_json(json)); const auto each = at.next();) {
            const auto actual = mongo::to_json(found[each->name.to_text()], as_it_is);
            EXPECT_TRUE(same_value(json_view(actual), each->value))
                << each->name.text() << " is " << actual;
        }
    }

    /// Both ways: Orion's fields give the definition, and the definition gives Orion's fields.
    void expect_pair(std::string_view fields, std::string_view body) {
        const auto definition = definition_of(body);
        orion_writes(fields);
        EXPECT_EQ(read().definition, definition);
        store->remove(key);
        store->insert({.key = key, .definition = definition});
        expect_fields(fields);
        expect_fields(R"({"verbatim":null})");
    }

    penstock::testing::tenant_databases database;
    std::shared_ptr<subscription_store> store = open_mongo_subscriptions(database.connect());
    subscription_key key{"", "303132333435363738396162"};
};

TEST_F(subscription_layout, has_the_fields_of_the_subject_and_of_the_selection) {
    expect_pair(
        R"({"description":"hot rooms","expiration":2208988800,"throttling":5,"custom":false,
            "reference":"http://a.example/n","timeout":900,"conditions":["heat"],
            "entities":[{"id":"^R","type":"Room","isPattern":true,"isTypePattern":false},
                        {"id":"H1","type":"^H","isPattern":false,"isTypePattern":true}],
            "expression":{"q":"heat>40","mq":"heat.error<1","georel":"near;maxDistance:9",
                          "geometry":"point","coords":"1,2"},
            "altTypes":["entityDelete"],"notifyOnMetadataChange":false,"attrs":["noise"],
            "blacklist":true,"metadata":["error"],"onlyChanged":true,"covered":false,
            "format":"keyValues","maxFailsLimit":3,"status":"active","servicePath":"/#"})",
        R"({"description":"hot rooms","expires":"2040-01-01","throttling":5,
            "subject":{"entities":[{"idPattern":"^R","type":"Room"},{"id":"H1","typePattern":"^H"}],
              "condition":{"attrs":["heat"],"alterationTypes":["entityDelete"],
                "notifyOnMetadataChange":false,
                "expression":{"q":"heat>40","mq":"heat.error<1","georel":"near;maxDistance:9",)"
        R"("geometry":"point","coords":"1,2"}}},
            "notification":{"http":{"url":"http://a.example/n","timeout":900},"maxFailsLimit":3,
              "exceptAttrs":["noise"],"metadata":["error"],"onlyChangedAttrs":true,
              "attrsFormat":"keyValues"}})");
}

TEST_F(subscription_layout, has_the_fields_of_each_protocol_and_payload) {
    const std::vector<std::pair<std::string_view, std::string_view>> pairs{
        {R"("reference":"http://a.example","custom":true,"method":"PUT","qs":{"a":"${id}"},
            "headers":{"X-A":"b"},"payload":"it is ${heat}")",
         R"("httpCustom":{"url":"http://a.example","method":"PUT","qs":{"a":"${id}"},
            "headers":{"X-A":"b"},"payload":"it is ${heat}"})"},
        {R"("reference":"http://a.example","custom":true,"payload":null)",
         R"("httpCustom":{"url":"http://a.example","payload":null})"},
        {R"("reference":"http://a.example","custom":true,"ngsi":{"id":"${id}","attrs":{"a=b":{
            "type":"Text","value":"x","mdNames":["evalPriority"],
            "md":{"evalPriority":{"type":"Number","value":2}}}}})",
         R"("httpCustom":{"url":"http://a.example","ngsi":{"id":"${id}",
            "a.b":{"value":"x","metadata":{"evalPriority":{"value":2}}}}})"},
        {R"("reference":"mqtt://a.example:1883","custom":true,"topic":"t","qos":1,"retain":true,
            "user":"u","passwd":"p","json":{"a":[1,"${b}"]})",
         R"("mqttCustom":{"url":"mqtt://a.example:1883","topic":"t","qos":1,"retain":true,
            "user":"u","passwd":"p","json":{"a":[1,"${b}"]}})"},
        {R"("reference":"kafka://a.example:9092","kafkaTopic":"t","key":"k","user":"u",
            "passwd":"p","saslMechanism":"PLAIN","securityProtocol":"SASL_SSL")",
         R"("kafka":{"url":"kafka://a.example:9092","topic":"t","key":"k","user":"u",
            "passwd":"p","saslMechanism":"PLAIN"})"}};
    for (const auto& [fields, channel] : pairs) {
        expect_pair(
            fmt::format(
                R"({{"entities":[{{"id":"E","isPattern":false,"isTypePattern":false}}],{}}})",
                fields),
            fmt::format(R"({{"subject":{{"entities":[{{"id":"E"}}]}},"notification":{{{}}}}})",
                        channel));
    }
}

TEST_F(subscription_layout, reads_what_older_versions_of_orion_wrote) {
    orion_writes(R"({"expiration":9000000000000000000,"throttling":-1,"maxFailsLimit":-1,
        "reference":"http://receiver.example/","format":"JSON","timeout":0,"description":"",
        "entities":[{"id":"Room1","type":"","isPattern":"false"}],"conditions":[],"attrs":[],
        "expression":{"q":"","mq":"","geometry":"","coords":"","georel":""},"altTypes":[],
        "count":12.0,"lastNotification":1600000000,"lastFailure":-1,
        "statusLastChange":1637226173.694})");
    EXPECT_EQ(read(),
              (stored_subscription{
                  .key = key,
                  .definition = definition_of(watching("Room1", "", R"(,"attrsFormat":"legacy")")),
                  .status_changed = 1'637'226'173'694'000,
                  .activity = {.sent = 12, .last_notification = 1'600'000'000'000'000}}));
    EXPECT_EQ(store->list("", "/#", 0, 5).total, 1);

    orion_writes(R"({"reference":"http://a.example","entities":[{"id":"^R","isPattern":"true"}]})");
    EXPECT_TRUE(compile(key, "/#", read().definition).selectors.at(0).id.fits("Room9"));
}

TEST_F(subscription_layout, shows_what_cannot_be_served_but_does_not_compile_it) {
    for (const auto* fields :
         {R"({"reference":"http://a.example","entities":[{"id":"E"}],"jexlExpression":"a > 1"})",
          R"({"reference":7,"entities":"none","expression":[],"custom":true,"verbatim":"{"})"}) {
        orion_writes(fields);
        const auto definition = read().definition;
        EXPECT_TRUE(check_json(definition).find("subject"));
        EXPECT_THROW(compile(key, "/#", definition), bad_input);
    }
}

TEST_F(subscription_layout, shows_a_change_that_orion_made_to_one_of_ours) {
    store->insert({.key = key,
                   .definition = definition_of(
                       watching("Room1", R"(,"expires":"2040-01-01T00:00:00.250Z")"))});
    const document change{{"$set", document{{"expiration", std::int64_t{2208988860}}}}};
    database.run(
        {{"update", "csubs"}, {"updates", mongo::array().add(mongo::update_one({}, change))}});
    EXPECT_EQ(read().definition,
              definition_of(watching("Room1", R"(,"expires":"2040-01-01T00:01:00Z")")));
}

TEST_F(subscription_layout, adds_to_the_counters_of_orion_in_whole_seconds) {
    orion_writes(R"({"count":4,"failsCounter":2,"lastFailure":100,"lastFailureReason":"down"})");
    const std::vector<std::pair<subscription_key, activity>> news{
        {key, {1, 0, 100'400'000, 100'500'000, 204}}};
    store->add_activity(news, 1);
    expect_fields(R"({"count":5,"failsCounter":0,"lastNotification":100,"lastSuccess":100,
                      "lastSuccessCode":204,"lastFailure":100,"lastFailureReason":"down"})");
}

TEST_F(subscription_layout, counts_once_when_a_write_happened_but_was_reported_as_failed) {
    store->insert({.key = key, .definition = definition_of(watching("Room1"))});
    const std::vector<std::pair<subscription_key, activity>> news{{key, {.sent = 3}}};
    database.fail("update", {{"writeConcernError", document{{"code", 100}, {"errmsg", "late"}}}});
    EXPECT_THROW(store->add_activity(news, 1), std::runtime_error);
    open_mongo_subscriptions(database.connect())->add_activity(news, 2);
    store->add_activity(news, 1);
    EXPECT_EQ(read().activity.sent, 6);
}

TEST_F(subscription_layout, refuses_a_number_that_mongodb_cannot_hold) {
    const auto definition = definition_of(R"({"subject":{"entities":[{"id":"E"}]},"notification":
        {"httpCustom":{"url":"http://a.example","json":[0.12345678901234567890123456789012345678]}}})");
    EXPECT_THROW(store->insert({.key = key, .definition = definition}), bad_input);
    EXPECT_TRUE(database.find("csubs").empty());
}

}  // namespace
}  // namespace penstock::context
