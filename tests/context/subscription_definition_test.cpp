#include <string>
#include <utility>
#include <vector>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "context/model/values.hpp"
#include "tests/context/subscription_samples.hpp"

namespace penstock::context::samples {
namespace {

/// Inputs, each with a part of the complaint that it must get.
using refusals = std::vector<std::pair<std::string, std::string>>;

void expect_refused(const std::string& text, const std::string& cause) {
    const auto json = check_json(text);
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause,
                        testing::error_of([&] { read_subscription(json); }))
        << text;
}

void expect_channels_refused(const refusals& rows) {
    for (const auto& [notification, cause] : rows) {
        expect_refused(body(notification), cause);
    }
}

void expect_json(const std::string& actual, const std::string& expected) {
    EXPECT_TRUE(same_value(check_json(actual), check_json(expected))) << actual;
}

std::string part(const std::string& json, const std::vector<std::string>& path) {
    return check_json(json).find(path).value_or(json_view("absent")).to_text();
}

std::string patch(const std::string& definition, const std::string& changes) {
    return read_subscription(check_json(changes), json_view(definition)).definition;
}

std::string shown(const std::string& definition, const activity& seen = {}, instant now = 0) {
    return subscription_json("abc", json_view(definition), subscription_status::oneshot, seen, now);
}

std::string custom(const std::string& more) {
    return R"("httpCustom":{"url":"http://receiver.test",)" + more + "}";
}

std::string mqtt(const std::string& more) {
    return R"("mqttCustom":{"url":"mqtt://broker.test:1883","topic":"t",)" + more + "}";
}

std::string kafka(const std::string& more) {
    return R"("kafka":{"url":"kafka://a.test:9092,[::1]:9093","topic":"t",)" + more + "}";
}

TEST(subscription_definition, fills_in_the_defaults_and_drops_what_is_unknown) {
    expect_json(definition_of(body(to_receiver + R"(,"timesSent":3)", every_room,
                                   R"(,"id":"x","description":"","expires":"","throttling":0)")),
                R"({"subject":{"entities":[{"idPattern":".*","type":"Room"}],
                               "condition":{"attrs":[],"notifyOnMetadataChange":true}},
                    "notification":{"http":{"url":"http://receiver.test/in"},"attrs":[],
                                    "attrsFormat":"normalized","onlyChangedAttrs":false,
                                    "covered":false}})");
}

TEST(subscription_definition, keeps_and_compiles_every_field) {
    const std::string text = R"({"description":"Warm rooms","throttling":5,
        "expires":"2040-01-01T00:00:00.000Z",
        "subject":{"entities":[{"id":"R1"},{"idPattern":"^R","typePattern":"oo"}],
                   "condition":{"attrs":["t"],"expression":{"q":"t>20"},
                                "alterationTypes":["entityDelete"],"notifyOnMetadataChange":false}},
        "notification":{"httpCustom":{"url":"https://receiver.test/${id}","timeout":1800000,
                                      "method":"PUT","qs":{"a":"b"},"headers":{"c":"d"},
                                      "payload":null},
                        "exceptAttrs":["h"],"metadata":["*"],"attrsFormat":"values",
                        "onlyChangedAttrs":true,"covered":false,"maxFailsLimit":3}})";
    const auto made = compiled(text);
    expect_json(made.definition, text);
    EXPECT_EQ(made.selectors.size(), 2U);
    EXPECT_EQ(made.watched, std::vector<std::string>{"t"});
    EXPECT_EQ(made.expires, 2'208'988'800 * one_second);
    EXPECT_EQ(made.throttling, 5 * one_second);
    EXPECT_EQ(made.max_failures, 3);
    EXPECT_EQ(made.url, "https://receiver.test/${id}");
    EXPECT_EQ(definition_of(made.definition), made.definition);
}

TEST(subscription_definition, fills_in_the_defaults_of_brokers_and_patches) {
    expect_json(part(definition_of(body(mqtt(R"("ngsi":{"a":{"value":"${t}"},"b":{}})"))),
                     {"notification", "mqttCustom"}),
                R"({"url":"mqtt://broker.test:1883","topic":"t","qos":0,"retain":false,
                    "ngsi":{"a":{"type":"Text","value":"${t}"},"b":{"type":"None","value":null}}})");
    const auto sasl = kafka(R"("key":null,"user":"u","passwd":"p=","saslMechanism":"PLAIN")");
    expect_json(part(definition_of(body(sasl)), {"notification", "kafka"}),
                R"({"url":"kafka://a.test:9092,[::1]:9093","topic":"t","user":"u","passwd":"p=",
                    "saslMechanism":"PLAIN","securityProtocol":"SASL_SSL"})");
}

TEST(subscription_definition, gives_the_status_only_if_it_is_asked_for) {
    EXPECT_EQ(read_subscription(check_json(body())).status, std::nullopt);
    const auto oneshot = body(to_receiver, every_room, R"(,"status":"oneshot")");
    EXPECT_EQ(read_subscription(check_json(oneshot)).status, subscription_status::oneshot);
}

TEST(subscription_definition, counts_a_description_in_characters) {
    std::string text;
    for (int i = 0; i < 1024; ++i) {
        text += "é";
    }
    const auto described = [](const std::string& description) {
        return body(to_receiver, every_room, R"(,"description":")" + description + '"');
    };
    EXPECT_EQ(part(definition_of(described(text)), {"description"}), text);
    expect_refused(described(text + "e"), "up to 1024");
}

TEST(subscription_definition, refuses_a_bad_top_level) {
    expect_refused("[]", "must be an object");
    expect_refused("{}", "is empty");
    expect_refused(R"({"description":"d"})", "subject is missing");
    for (const auto& [more, cause] : refusals{{R"(,"description":1)", "description must be"},
                                              {R"(,"description":"<b>")", "forbidden"},
                                              {R"(,"expires":"soon")", "ISO 8601"},
                                              {R"(,"expires":true)", "expires must be"},
                                              {R"(,"throttling":1.5)", "whole number"},
                                              {R"(,"throttling":"5")", "whole number"},
                                              {R"(,"throttling":9223372036854775807)", "whole"},
                                              {R"(,"status":"expired")", "status must be"}}) {
        expect_refused(body(to_receiver, every_room, more), cause);
    }
}

TEST(subscription_definition, refuses_a_bad_subject) {
    const auto when = every_room + R"(,"condition":)";
    for (const auto& [subject, cause] :
         refusals{{"", "subject.entities is missing"},
                  {R"("entities":[])", "subject.entities may not be empty"},
                  {R"("entities":[{"type":"T"}])", "needs an id"},
                  {when + "{}", "subject.condition may not be empty"},
                  {when + R"({"attrs":"t"})", "attrs must be an array"},
                  {when + R"({"attrs":["a b"]})", "subject.condition.attrs"},
                  {when + R"({"expression":{}})", "empty"},
                  {when + R"({"expression":{"q":""}})", "empty"},
                  {when + R"({"alterationTypes":["entityMove"]})", "entityMove"},
                  {when + R"({"notifyOnMetadataChange":"no"})", "notifyOnMetadataChange"},
                  {when + R"({"jexlExpression":"t > 1"})", "JEXL is not supported"}}) {
        expect_refused(body(to_receiver, subject), cause);
    }
}

TEST(subscription_definition, refuses_a_bad_notification) {
    expect_channels_refused({{"", "needs one of"},
                             {to_receiver + "," + mqtt(R"("qos":1)"), "together with mqttCustom"},
                             {to_receiver + R"(,"attrs":[],"exceptAttrs":["a"])", "together"},
                             {to_receiver + R"(,"exceptAttrs":[])", "may not be empty"},
                             {to_receiver + R"(,"covered":true)", "listed in attrs"},
                             {to_receiver + R"(,"attrsFormat":"xml")", "attrsFormat must be"},
                             {to_receiver + R"(,"maxFailsLimit":0)", "maxFailsLimit must be"}});
}

TEST(subscription_definition, refuses_a_bad_url) {
    for (const std::string url : {"", "receiver.test", "ftp://a.test", "http://", "http:///in",
                                  "http://a.test:", "http://a.test:x", "http://a.test/a b",
                                  "http://a.test/<", "http://a.test/a=b"}) {
        expect_refused(body(R"("http":{"url":")" + url + "\"}"), "notification.http.url");
    }
    for (const std::string url : {"http://a.test", "mqtt://", "mqtt://a.test/path", "mqtt://a,b",
                                  "mqtt://a.test:65536", "mqtt://${host}", "mqtt://u:p@a.test"}) {
        expect_refused(body(R"("mqttCustom":{"topic":"t","url":")" + url + "\"}"), "url must");
    }
}

TEST(subscription_definition, refuses_a_bad_custom_notification) {
    expect_channels_refused(
        {{custom(R"("timeout":1800001)"), "timeout must be"},
         {custom(R"("method":"FETCH")"), "method must be"},
         {custom(R"("qs":{})"), "qs may not be empty"},
         {custom(R"("qs":{"a":1})"), "qs.a must be a string"},
         {custom(R"("headers":{})"), "headers may not be empty"},
         {custom(R"("headers":{"a":"b=="})"), "forbidden"},
         {custom(R"("headers":{"a: b":"c"})"), "no header name"},
         {custom(R"("headers":{"a":"b%0D%0Ac: d"})"), "line break"},
         {custom(R"("payload":"a;b")"), "forbidden"},
         {custom(R"("payload":"a","json":{})"), "together"},
         {custom(R"("json":"a")"), "object or an array"},
         {custom(R"("json":["<"])"), "forbidden"},
         {custom(R"("ngsi":{"id":1})"), "ngsi.id must be a string"},
         {custom(R"("ngsi":{"a":1})"), "ngsi.a must be an object"},
         {custom(R"("ngsi":{"a":{},"a":{}})"), "twice"},
         {custom(R"("ngsi":{"a":{"metadata":{"m":{}}}})"), "only evalPriority"},
         {custom(R"("ngsi":{"a":{"metadata":{"evalPriority":{"value":0}}}})"), "1 to 100000"}});
}

TEST(subscription_definition, refuses_bad_settings_of_a_broker) {
    expect_channels_refused(
        {{mqtt(R"("qos":3)"), "qos must be"},
         {mqtt(R"("user":"u")"), "passwd is missing"},
         {mqtt(R"("passwd":"p")"), "user is missing"},
         {mqtt(R"("user":"u","passwd":"p\u0000")"), "no NUL"},
         {mqtt(R"("headers":{"a":"b"})"), "cannot be sent by MQTT"},
         {mqtt(R"("method":"PUT")"), "only for HTTP"},
         {R"("mqtt":{"url":"mqtt://b.test"})", "topic is missing"},
         {R"("mqtt":{"url":"mqtt://b.test","topic":"a/#"})", "topic may not have"},
         {R"("kafka":{"url":"kafka://b.test:1","topic":"a/b"})", "topic must be a name"},
         {kafka(R"("key":1)"), "key must be a string"},
         {kafka(R"("user":"u","passwd":"p")"), "saslMechanism is needed"},
         {kafka(R"("user":"u","passwd":"p","saslMechanism":"GSSAPI")"), "saslMechanism must be"},
         {kafka(R"("securityProtocol":"SASL_SSL")"), "needs user and passwd"}});
}

TEST(subscription_definition, refuses_jexl_wherever_a_macro_can_stand) {
    for (const auto& notification :
         {std::string(R"("httpCustom":{"url":"http://a.test/${id|trim}"})"),
          std::string(R"("mqttCustom":{"url":"mqtt://a.test","topic":"${a.b}"})"),
          custom(R"("qs":{"a":"${t+1}"})"), custom(R"("headers":{"a":"${t ? 'x' : 'y'}"})"),
          custom(R"("payload":"${(t)}")"), custom(R"("json":{"a":["${t>1}"]})"),
          custom(R"("ngsi":{"id":"${a-b}"})"), custom(R"("ngsi":{"a":{"value":["${t*2}"]}})")}) {
        expect_refused(body(notification), "JEXL is not supported");
    }
}

TEST(subscription_definition, shows_a_foreign_definition_that_it_cannot_serve) {
    const auto foreign = body(custom(R"("payload":"${t+1}")"));
    EXPECT_THROW(compile({}, "/", foreign), bad_input);
    EXPECT_EQ(part(shown(foreign), {"notification", "httpCustom", "payload"}), "${t+1}");
}

TEST(subscription_definition, a_patch_replaces_the_members_that_it_has) {
    const auto first =
        definition_of(body(to_receiver + R"(,"attrsFormat":"values")", every_room,
                           R"(,"description":"d","expires":"2040-01-01","throttling":5)"));
    EXPECT_EQ(patch(first, R"({"status":"inactive"})"), first);
    EXPECT_EQ(patch(first, R"({"description":"","expires":"","throttling":0,"notification":{)" +
                               to_receiver + "}}"),
              definition_of(body()));
    EXPECT_THROW(patch(first, "{}"), bad_input);
    EXPECT_THROW(patch(first, R"({"subject":{}})"), bad_input);
}

TEST(subscription_definition, hides_a_password_and_keeps_it_when_it_is_sent_back) {
    const std::vector<std::string> path{"notification", "mqttCustom", "passwd"};
    const auto first = definition_of(body(mqtt(R"("user":"u","passwd":"secret")")));
    EXPECT_EQ(part(shown(first), path), "*****");
    EXPECT_EQ(patch(first, shown(first)), first);
    auto moved = shown(first);
    moved.insert(moved.find("mqtt://") + 7, "other.");
    EXPECT_THROW(patch(first, moved), bad_input);
    EXPECT_EQ(part(patch(first, body(mqtt(R"("user":"u","passwd":"next")"))), path), "next");
}

TEST(subscription_definition, keeps_no_password_for_a_login_that_would_reveal_it) {
    const auto login = [](std::string_view password, std::string_view settings) {
        return body(fmt::format(
            R"("kafka":{{"url":"kafka://k.example:9092","topic":"t","user":"u","passwd":"{}",{}}})",
            password, settings));
    };
    const std::string safe = R"("saslMechanism":"SCRAM-SHA-256")";
    const auto first = definition_of(login("secret", safe));
    EXPECT_EQ(patch(first, login("*****", safe)), first);
    EXPECT_THROW(patch(first, login("*****", R"("saslMechanism":"PLAIN")")), bad_input);
    EXPECT_THROW(patch(first, login("*****", safe + R"(,"securityProtocol":"SASL_PLAINTEXT")")),
                 bad_input);
}

TEST(subscription_definition, is_shown_as_expired_from_its_time_on) {
    const auto made = definition_of(body(to_receiver, every_room, R"(,"expires":"1970-01-02")"));
    const auto end = 86'400 * one_second;
    EXPECT_EQ(part(shown(made), {"expires"}), "1970-01-02T00:00:00.000Z");
    EXPECT_EQ(part(shown(made, {}, end - 1), {"status"}), "oneshot");
    EXPECT_EQ(part(shown(made, {}, end), {"status"}), "expired");
}

TEST(subscription_definition, shows_what_has_happened_with_code_and_reason_only_for_http) {
    const activity seen{3, 1, 3 * one_second, one_second, 204, 2 * one_second, "refused"};
    const auto by_http = R"({"notification":{)" + to_receiver + "}}";
    expect_json(shown(by_http), R"({"id":"abc","status":"oneshot",)" + by_http.substr(1));
    const std::string counters = R"("timesSent":3,"failsCounter":1,
        "lastNotification":"1970-01-01T00:00:03.000Z","lastSuccess":"1970-01-01T00:00:01.000Z",
        "lastFailure":"1970-01-01T00:00:02.000Z")";
    expect_json(part(shown(by_http, seen), {"notification"}),
                "{" + to_receiver + R"(,"lastSuccessCode":204,"lastFailureReason":"refused",)" +
                    counters + "}");
    expect_json(part(shown(R"({"notification":{"mqtt":{}}})", seen), {"notification"}),
                R"({"mqtt":{},)" + counters + "}");
}

}  // namespace
}  // namespace penstock::context::samples
