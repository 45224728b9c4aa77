#include <chrono>
#include <set>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "platform/http/message.hpp"
#include "record/json_edit.hpp"
#include "tests/context/subscription_samples.hpp"

namespace penstock::context::samples {
namespace {

notification rendered(const std::string& form, const change& cause = warming()) {
    return render(compiled(body(form)), cause, 2);
}

std::string custom(const std::string& more) {
    return R"("httpCustom":{"url":"http://receiver.test/in",)" + more + "}";
}

/// With one more attribute, `v`.
change with_value(const std::string& text) {
    auto made = warming();
    made.state.attributes.push_back({"v", "Text", json_string(text)});
    return made;
}

std::string header_of(const notification& item, const std::string& name) {
    return std::string(http::find_header(item.headers, name).value_or("absent"));
}

std::string key_values(const std::string& form, const change& cause = warming()) {
    return rendered(form + R"(,"attrsFormat":"simplifiedKeyValues")", cause).body;
}

std::string url_for(const std::string& url, const std::string& value) {
    return rendered(R"("httpCustom":{"url":")" + url + "\"}", with_value(value)).to.url;
}

std::string topic_for(const std::string& scheme, const std::string& topic,
                      const std::string& value) {
    const auto form =
        '"' + scheme + R"(Custom":{"url":")" + scheme + R"(://b.test:1","topic":")" + topic + "\"}";
    return rendered(form, with_value(value)).to.topic;
}

TEST(subscription_render, posts_with_the_standard_headers) {
    auto cause = warming();
    cause.auth_token = "token";
    const auto item =
        rendered(R"("http":{"url":"http://receiver.test/in?a=b","timeout":250})", cause);
    EXPECT_EQ(item.to, (address{.url = "http://receiver.test/in?a=b",
                                .timeout = std::chrono::milliseconds(250)}));
    EXPECT_EQ(item.subject, "acme/a/b/Room/R1");
    EXPECT_EQ(item.revision, 7);
    EXPECT_EQ(item.headers, (std::vector<header>{{"Content-Type", "application/json"},
                                                 {"Accept", "application/json"},
                                                 {"User-Agent", "penstock"},
                                                 {"X-Auth-Token", "token"},
                                                 {"Fiware-Service", "acme"},
                                                 {"Fiware-ServicePath", "/a/b"},
                                                 {"Fiware-Correlator", "root; cbnotif=2"},
                                                 {"Ngsiv2-AttrsFormat", "normalized"},
                                                 {"Penstock-Notification-Id", item.id}}));
    const auto without_tenant = render(compile({}, "/#", definition_of(body())), cause, 1);
    EXPECT_EQ(header_of(without_tenant, "Fiware-Service"), "absent");
}

TEST(subscription_render, gives_one_id_to_each_subscription_entity_and_revision) {
    auto later = warming();
    ++later.revision;
    auto shifted = warming();
    shifted.state.key = {"mR1", "Roo", "/a/b"};
    const std::set ids{
        notification_id({"a", "1"}, warming()), notification_id({"a", "1"}, warming()),
        notification_id({"b", "1"}, warming()), notification_id({"a", "2"}, warming()),
        notification_id({"a", "1"}, later),     notification_id({"a", "1"}, shifted)};
    EXPECT_EQ(ids.size(), 5U);
    EXPECT_EQ(ids.begin()->size(), 32U);
}

TEST(subscription_render, writes_every_format) {
    const std::string envelope = R"({"subscriptionId":"0123456789abcdef01234567","data":[)";
    const std::string full =
        R"({"id":"R1","type":"Room","t":{"type":"Number","value":21,"metadata":{}}})";
    const std::string brief = R"({"id":"R1","type":"Room","t":21})";
    const std::vector<header> formats{{"normalized", envelope + full + "]}"},
                                      {"simplifiedNormalized", full},
                                      {"keyValues", envelope + brief + "]}"},
                                      {"simplifiedKeyValues", brief},
                                      {"values", envelope + "[21]]}"}};
    const auto form = to_receiver + R"(,"attrs":["t"],"attrsFormat":)";
    for (const auto& [name, expected] : formats) {
        const auto item = rendered(form + json_string(name));
        EXPECT_EQ(item.body, expected);
        EXPECT_EQ(header_of(item, "Ngsiv2-AttrsFormat"), name);
    }
}

TEST(subscription_render, picks_attributes_and_metadata) {
    EXPECT_EQ(key_values(to_receiver + R"(,"exceptAttrs":["t","n"])"),
              R"({"id":"R1","type":"Room","h":60})");
    EXPECT_EQ(key_values(to_receiver + R"(,"attrs":["x","n","y","t"],"covered":true)"),
              R"({"id":"R1","type":"Room","x":null,"n":"x","y":null,"t":21})");
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, R"({"previousValue":{"type":"Number","value":20}})",
                        rendered(to_receiver + R"(,"metadata":["previousValue"])").body);
}

TEST(subscription_render, only_changed_attrs_follows_the_alteration) {
    const auto form = to_receiver + R"(,"onlyChangedAttrs":true,"attrsFormat":"simplifiedKeyValues",
                                        "attrs":["*","alterationType"])";
    EXPECT_EQ(rendered(form).body,
              R"({"id":"R1","type":"Room","t":21,"alterationType":"entityChange"})");
    const auto updates = every_room + R"(,"condition":{"alterationTypes":["entityUpdate"]})";
    EXPECT_EQ(render(compiled(body(form, updates)), warming(), 1).body,
              R"({"id":"R1","type":"Room","t":21,"h":60,"alterationType":"entityChange"})");
    const change initial{.kind = alteration::create, .state = warming().state};
    EXPECT_EQ(rendered(form, initial).body,
              R"({"id":"R1","type":"Room","t":21,"h":60,"n":"x","alterationType":"entityCreate"})");
}

TEST(subscription_render, decodes_a_text_payload_but_not_the_values_in_it) {
    auto cause = with_value("%22${t}");
    cause.auth_token = "token";
    const auto item = rendered(
        custom(
            R"("payload":"%22${v}%22 ${t}% ${service}${servicePath} ${authToken}${x} ${} ${t")") +
            R"(,"attrs":["h"])",
        cause);
    EXPECT_EQ(item.body, R"("%22${t}" 21% acme/a/b token ${} ${t)");
    EXPECT_EQ(header_of(item, "Content-Type"), "text/plain; charset=utf-8");
    EXPECT_EQ(header_of(item, "Ngsiv2-AttrsFormat"), "custom");
}

TEST(subscription_render, an_attribute_hides_the_variable_of_its_name) {
    auto cause = warming();
    cause.state.attributes.push_back({"service", "Text", R"("laundry")"});
    EXPECT_EQ(rendered(custom(R"("payload":"${service}")"), cause).body, "laundry");
}

TEST(subscription_render, a_null_payload_sends_none_and_an_empty_one_the_entity) {
    EXPECT_EQ(rendered(custom(R"("payload":null)")).body, "");
    EXPECT_EQ(rendered(custom(R"("payload":"")")).body, rendered(to_receiver).body);
}

TEST(subscription_render, a_json_payload_keeps_the_kind_of_a_lone_macro) {
    auto cause = with_value("\"\n");
    cause.state.attributes.push_back({"o", "StructuredValue", R"({ "a\" ": [1, 2] })"});
    EXPECT_EQ(
        rendered(custom(R"("json":{"${t}":["${t}","${x}","${v}","${t}${x}${v}",1.0,"-${o}"]})"),
                 cause)
            .body,
        R"({"${t}":[21,null,"\"\n","21null\"\n",1.0,"-{\"a\\\" \":[1,2]}"]})");
}

TEST(subscription_render, patches_the_entity_by_priority_and_then_picks) {
    const auto form = custom(R"("ngsi":{"id":"${t}","type":"A${type}",
        "late":{"value":"${early}"},"t":{"value":"${h}"},"h":{"value":"${t}"},
        "early":{"value":["${n}"],"metadata":{"evalPriority":{"value":1}}}})");
    EXPECT_EQ(key_values(form + R"(,"attrs":["t","h","late"])"),
              R"({"id":"60","type":"ARoom","t":60,"h":21,"late":["x"]})");
    EXPECT_EQ(rendered(custom(R"("ngsi":{})")), rendered(to_receiver));
}

TEST(subscription_render, bounds_what_macros_can_produce) {
    std::string payload;
    for (int i = 0; i < 65; ++i) {
        payload += "${v}";
    }
    const auto large = with_value(std::string(1U << 20U, 'x'));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "more than 64 MiB", testing::error_of([&] {
                            rendered(custom(R"("payload":")" + payload + '"'), large);
                        }));
}

TEST(subscription_render, a_value_stays_in_its_part_of_the_url) {
    EXPECT_EQ(url_for("http://r.test/${v}/in", "urn:a/b?c#d é%"),
              "http://r.test/urn:a%2Fb%3Fc%23d%20%C3%A9%25/in");
    EXPECT_EQ(url_for("http://r.test/?a=${v}", "1&b=2#"), "http://r.test/?a=1%26b%3D2%23");
    EXPECT_EQ(url_for("http://r.test/in${servicePath}", ""), "http://r.test/in/a/b");
    EXPECT_EQ(url_for("http://r.test:8080${v}", "/a/b?"), "http://r.test:8080/a/b%3F");
    EXPECT_EQ(url_for("http://${v}/in", "r.test:81"), "http://r.test:81/in");
    EXPECT_EQ(url_for("http://r.test:${v}/in", "81"), "http://r.test:81/in");
    EXPECT_EQ(url_for("${v}/${id}", "https://r.test/in"), "https://r.test/in/R1");
}

TEST(subscription_render, refuses_values_that_make_another_url_or_none) {
    EXPECT_THROW(url_for("http://r.test/in/${v}/x", ".."), bad_input);
    EXPECT_THROW(url_for("http://r.test${v}", ".other.test"), bad_input);
    EXPECT_THROW(url_for("http://r.test:${v}/", "1@other.test"), bad_input);
    EXPECT_THROW(url_for("http://${v}.r.test/", "other.test/"), bad_input);
    EXPECT_THROW(url_for("http://${v}/other.test", ""), bad_input);
    EXPECT_THROW(url_for("${v}", "file:///tmp/x"), bad_input);
}

TEST(subscription_render, sends_the_query_sorted_and_without_empty_parameters) {
    const auto item = rendered(
        custom(R"("method":"PUT","qs":{"z":"${v}","gone":"${x}","a b":"%3D&","${n}":"${t}"})"),
        with_value("1+1&"));
    EXPECT_EQ(item.to.url, "http://receiver.test/in?x=21&a%20b=%3D%26&z=1%2B1%26");
    EXPECT_EQ(item.to.method, "PUT");
    EXPECT_EQ(rendered(R"("httpCustom":{"url":"http://r.test/?a=1#f","qs":{"b":"2"}})").to.url,
              "http://r.test/?a=1&b=2#f");
}

TEST(subscription_render, custom_headers_add_replace_and_remove_but_spare_the_reserved) {
    const auto item = rendered(custom(R"("headers":{"Authorization":"Basic QQ%3D%3D",
        "content-type":"text/xml","fiware-service":"","${n}":"${t}","fiware-correlator":"no",
        "accept":"","User-Agent":"",
        "Ngsiv2-AttrsFormat":"","Penstock-Notification-Id":"no","Content-Length":"0"})"));
    EXPECT_EQ(item.headers, (std::vector<header>{{"Fiware-ServicePath", "/a/b"},
                                                 {"Fiware-Correlator", "root; cbnotif=2"},
                                                 {"Ngsiv2-AttrsFormat", "normalized"},
                                                 {"Penstock-Notification-Id", item.id},
                                                 {"Authorization", "Basic QQ=="},
                                                 {"content-type", "text/xml"},
                                                 {"x", "21"}}));
}

TEST(subscription_render, no_value_breaks_out_of_a_header) {
    const auto form = custom(R"("headers":{"A":"${v}","${v}":"1"})");
    auto cause = with_value(std::string("a\r\nB: %0A") + '\0');
    cause.correlator = "\n";
    const auto item = rendered(form, cause);
    EXPECT_EQ(header_of(item, "A"), "a%0D%0AB: %0A%00");
    for (const auto& each : item.headers) {
        EXPECT_NO_THROW(http::check_header(each)) << each.name;
    }
    EXPECT_EQ(header_of(rendered(form, with_value("Host")), "Host"), "absent");
}

TEST(subscription_render, addresses_an_mqtt_broker) {
    const auto item = rendered(R"("mqtt":{"url":"mqtt://b.test:1883/","topic":"${id}","qos":2,
                                          "retain":true,"user":"u","passwd":"p"})");
    EXPECT_EQ(item.to, (address{.via = protocol::mqtt,
                                .url = "mqtt://b.test:1883",
                                .topic = "${id}",
                                .user = "u",
                                .password = "p",
                                .qos = 2,
                                .retain = true}));
    EXPECT_TRUE(item.headers.empty());
    EXPECT_EQ(item.body, rendered(to_receiver).body);
}

TEST(subscription_render, addresses_kafka_with_a_key_and_headers) {
    const auto item =
        rendered(R"("kafkaCustom":{"url":"kafka://a.test:1,b.test:2","topic":"${type}",
        "key":"k-${id}","headers":{"A":"${t}"},"user":"u","passwd":"p","saslMechanism":"PLAIN"})");
    EXPECT_EQ(item.to, (address{.via = protocol::kafka,
                                .url = "kafka://a.test:1,b.test:2",
                                .topic = "Room",
                                .user = "u",
                                .password = "p",
                                .key = "k-R1",
                                .sasl_mechanism = "PLAIN",
                                .security_protocol = "SASL_SSL"}));
    EXPECT_EQ(header_of(item, "A"), "21");
    EXPECT_EQ(header_of(item, "Fiware-Service"), "acme");
    EXPECT_EQ(header_of(item, "Content-Type"), "absent");
}

TEST(subscription_render, escapes_values_in_topics) {
    EXPECT_EQ(topic_for("mqtt", "in${servicePath}/${v}", "a/+#\né"), "in/a/b/a%2F%2B%23%0Aé");
    EXPECT_EQ(topic_for("mqtt", "${v}", "$SYS/a"), "%24SYS/a");
    EXPECT_EQ(topic_for("kafka", "in.${v}", "urn:a/b"), "in.urn_a_b");
    EXPECT_THROW(topic_for("mqtt", "${v}", ""), bad_input);
    EXPECT_THROW(topic_for("kafka", "${v}", std::string(250, 'x')), bad_input);
}

TEST(subscription_readdress, takes_the_present_url_and_fixed_headers) {
    auto waiting =
        rendered(custom(R"("payload":"${t}","headers":{"Old":"1","Key":"a","T":"${t}"})"));
    readdress(compiled(body(R"("httpCustom":{"url":"https://new.test/","qs":{"a":"b"},
        "headers":{"Key":"b","T":"${h}","Content-Type":"text/xml"}})")),
              waiting);
    EXPECT_EQ(waiting.to.url, "https://new.test/?a=b");
    EXPECT_EQ(waiting.body, "21");
    EXPECT_EQ(header_of(waiting, "Old"), "absent");
    EXPECT_EQ(header_of(waiting, "Key"), "b");
    EXPECT_EQ(header_of(waiting, "T"), "21");
    EXPECT_EQ(header_of(waiting, "Content-Type"), "text/plain; charset=utf-8");
}

TEST(subscription_readdress, takes_the_present_credentials_and_keeps_a_topic_from_macros) {
    auto waiting = rendered(R"("mqttCustom":{"url":"mqtt://old.test","topic":"${id}"})");
    readdress(
        compiled(body(
            R"("mqttCustom":{"url":"mqtt://new.test","topic":"${id}","user":"u","passwd":"p"})")),
        waiting);
    EXPECT_EQ(waiting.to, (address{.via = protocol::mqtt,
                                   .url = "mqtt://new.test",
                                   .topic = "R1",
                                   .user = "u",
                                   .password = "p"}));
}

TEST(subscription_readdress, leaves_it_alone_for_another_protocol_or_a_url_with_macros) {
    const auto original = rendered(to_receiver);
    for (const std::string form :
         {R"("mqtt":{"url":"mqtt://b.test","topic":"t"})",
          R"("httpCustom":{"url":"http://new.test/${id}"})",
          R"("httpCustom":{"url":"http://new.test/","qs":{"a":"${t}"}})"}) {
        auto waiting = original;
        readdress(compiled(body(form)), waiting);
        EXPECT_EQ(waiting, original) << form;
    }
}

}  // namespace
}  // namespace penstock::context::samples
