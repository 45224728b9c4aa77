#include <mosquitto.h>

#include "platform/mqtt/link.hpp"
#include "platform/net/endpoint.hpp"
#include "platform/net/publisher.hpp"
#include "tests/context/transport_support.hpp"
#include "tests/platform/queue_support.hpp"

namespace penstock::context {
namespace {

using namespace std::chrono_literals;
using namespace std::string_view_literals;
using testing::ended_as;
using testing::is_done;
using testing::service_setting;

endpoint real_broker() {
    return read_endpoints(service_setting("MQTT_URL"), "mqtt", 1883).front();
}

/// Another client of the real broker, which has subscribed to one topic.
class subscriber {
public:
    struct arrival {
        std::string body;
        int qos = 0;
        bool retained = false;
    };

    explicit subscriber(const std::string& topic) {
        static const int started = mosquitto_lib_init();
        EXPECT_EQ(started, MOSQ_ERR_SUCCESS);
        handle_.reset(mosquitto_new(nullptr, true, this));
        mosquitto_subscribe_callback_set(handle_.get(),
                                         [](mosquitto*, void* self, int, int, const int*) {
                                             static_cast<subscriber*>(self)->subscribed_ = true;
                                         });
        mosquitto_message_callback_set(
            handle_.get(), [](mosquitto*, void* self, const mosquitto_message* got) {
                const auto* text = static_cast<const char*>(got->payload);
                static_cast<subscriber*>(self)->arrivals_.put(
                    {{text, text + got->payloadlen}, got->qos, got->retain});
            });
        const auto broker = real_broker();
        mosquitto_connect(handle_.get(), broker.host.c_str(), broker.port, 60);
        mosquitto_subscribe(handle_.get(), nullptr, topic.c_str(), 2);
        work_until([this] { return subscribed_; });
    }

    arrival take() {
        work_until([this] { return !arrivals_.empty(); });
        return arrivals_.take();
    }

private:
    void work_until(const std::function<bool()>& condition) {
        testing::repeat_until("the broker has answered", [&] {
            return condition() || (mosquitto_loop(handle_.get(), 100, 1) == 0 && condition());
        });
    }

    bool subscribed_ = false;
    testing::inbox<arrival> arrivals_;
    std::unique_ptr<mosquitto, void (*)(mosquitto*)> handle_{nullptr, mosquitto_destroy};
};

struct transport_mqtt : testing::transport_test {
    notification message_of(std::string body, int qos = 1) const {
        return {.to = {.via = protocol::mqtt, .url = url, .topic = topic, .qos = qos},
                .body = std::move(body)};
    }

    std::string url = service_setting("MQTT_URL");
    std::string topic = "open/" + testing::unique_name();
};

TEST_F(transport_mqtt, publishes_at_each_quality_of_service) {
    subscriber reader(topic);
    for (const int qos : {0, 1, 2}) {
        for (const auto& body : {std::string(), std::string(2'000'000, '\0')}) {
            EXPECT_TRUE(is_done(send(message_of(body, qos))));
            const auto got = reader.take();
            EXPECT_TRUE(got.body == body);
            EXPECT_EQ(got.qos, qos);
        }
    }
}

TEST_F(transport_mqtt, keeps_the_order_of_more_messages_than_may_be_unanswered) {
    constexpr int count = 200;
    subscriber reader(topic);
    for (const int qos : {0, 1, 2}) {
        for (int i = 0; i < count; ++i) {
            start(message_of(std::to_string(i), qos));
        }
        for (int i = 0; i < count; ++i) {
            ASSERT_TRUE(is_done(results.take()));
            ASSERT_EQ(reader.take().body, std::to_string(i));
        }
    }
}

TEST_F(transport_mqtt, leaves_a_retained_message_for_later_subscribers) {
    auto item = message_of("kept");
    item.to.retain = true;
    EXPECT_TRUE(is_done(send(item)));
    EXPECT_TRUE(is_done(send(message_of("passing"))));
    const auto got = subscriber(topic).take();
    EXPECT_EQ(got.body, "kept");
    EXPECT_TRUE(got.retained);
}

TEST_F(transport_mqtt, lends_a_login_to_nobody_without_its_password) {
    topic = "private/" + testing::unique_name();
    auto item = message_of("a");
    item.to.user = service_setting("MQTT_USER");
    item.to.password = service_setting("MQTT_PASSWORD");
    EXPECT_TRUE(is_done(send(item)));

    item.to.password = "wrong-secret";
    const auto refused = send(item);
    EXPECT_TRUE(ended_as(refused, kind::unavailable, "Not authorized"));
    EXPECT_EQ(refused.reason.find("secret"), std::string::npos);
    for (const int qos : {1, 2}) {
        EXPECT_TRUE(ended_as(send(message_of("b", qos)), kind::failed, "Not authorized"));
    }
}

TEST_F(transport_mqtt, fails_what_no_attempt_could_publish) {
    EXPECT_TRUE(ended_as(send(message_of(std::string(5'000'000, 'x'))), kind::failed));
    EXPECT_TRUE(ended_as(send(message_of("a", 3)), kind::failed));
    for (const auto bad : {""sv, "open/#"sv, "open/+/a"sv, "open/a\0b"sv, "open/\xff"sv}) {
        topic = bad;
        EXPECT_TRUE(ended_as(send(message_of("a")), kind::failed, "no MQTT topic"));
    }
    topic = "open/a";
    EXPECT_TRUE(is_done(send(message_of("a"))));
    url += "/path";
    EXPECT_TRUE(ended_as(send(message_of("a")), kind::failed, "only hosts and ports"));
}

TEST_F(transport_mqtt, connects_only_to_the_allowed_addresses_of_a_name) {
    url = fmt::format("mqtt://localhost:{}", real_broker().port);
    use_policy({}, {"127.0.0.0/8", "::1"});
    EXPECT_TRUE(ended_as(send(message_of("a")), kind::failed, "deny list"));
    use_policy({"127.0.0.1"}, {});
    EXPECT_TRUE(is_done(send(message_of("a"))));
}

TEST_F(transport_mqtt, serves_one_broker_while_others_are_silent_or_down) {
    const testing::quiet_server silent;
    auto item = message_of("a");
    item.to.url = silent.url("mqtt");
    start(item);
    EXPECT_TRUE(is_done(send(message_of("b"))));

    item.to.timeout = 50ms;
    const auto late = send(item);
    EXPECT_TRUE(late.result == kind::unavailable || late.result == kind::retry) << late.reason;

    const testing::raw_socket closed;
    url = fmt::format("mqtt://127.0.0.1:{}", closed.bind_any_port());
    EXPECT_TRUE(ended_as(send(message_of("c")), kind::unavailable, "Connection refused"));
}

/// A broker whose every packet the test writes.
struct mqtt_link : transport_mqtt {
    mqtt_link() { url = broker.url("mqtt"); }

    testing::raw_socket accept(std::string_view connack = "\x20\x03\0\0\0"sv) const {
        auto connection = broker.socket.accept();
        connection.read("penstock");
        connection.send(connack);
        return connection;
    }

    static void acknowledge(const testing::raw_socket& connection, char id) {
        connection.read("payload");
        connection.send(std::string("\x40\x02\0"sv) + id);
    }

    void publish(publisher& through, const std::string& user = "") {
        through.publish({.url = url, .user = user}, {.topic = "a", .body = "payload", .qos = 1},
                        30s, [this](outcome result) { results.put({std::move(result)}); });
    }

    testing::quiet_server broker;
    std::shared_ptr<const destination_policy> anywhere =
        std::make_shared<destination_policy>(destination_policy({}, {}));
};

TEST_F(mqtt_link, is_not_done_without_an_acknowledgement_and_then_reconnects) {
    start(message_of("payload"));
    accept().read("payload");
    EXPECT_TRUE(ended_as(results.take(), kind::unavailable, "no connection"));

    start(message_of("payload"));
    const auto second = accept();
    acknowledge(second, 1);
    EXPECT_TRUE(is_done(results.take()));
}

TEST_F(mqtt_link, hangs_up_on_a_broker_that_has_stopped_acknowledging) {
    auto item = message_of("payload");
    item.to.timeout = 3s;
    start(item);
    EXPECT_TRUE(accept().read().ends_with("payload"));
    EXPECT_FALSE(results.take().ok());
}

TEST_F(mqtt_link, falls_back_to_version_3) {
    start(message_of("payload"));
    const auto refused = accept("\x20\x02\0\x01"sv);
    const auto second = broker.socket.accept();
    EXPECT_NE(second.read("penstock").find("MQTT\x04"), std::string::npos);
    second.send("\x20\x02\0\0"sv);
    acknowledge(second, 1);
    EXPECT_TRUE(is_done(results.take()));
}

TEST_F(mqtt_link, shares_a_connection_and_closes_it_when_idle) {
    publisher brokers(mqtt::open_link, anywhere, {.idle_time = 50ms});
    publish(brokers);
    const auto connection = accept();
    connection.read("payload");
    publish(brokers);
    acknowledge(connection, 2);
    connection.send("\x40\x02\0\x01"sv);
    EXPECT_TRUE(is_done(results.take()));
    EXPECT_TRUE(is_done(results.take()));
    EXPECT_TRUE(connection.read().starts_with('\xe0'));  // DISCONNECT
}

TEST_F(mqtt_link, keeps_no_more_connections_than_its_limit) {
    publisher brokers(mqtt::open_link, anywhere, {.kept_connections = 1});
    publish(brokers, "first");
    const auto busy = accept();
    publish(brokers, "second");
    const auto extra = accept();
    acknowledge(extra, 1);
    EXPECT_TRUE(is_done(results.take()));
    EXPECT_TRUE(extra.read().starts_with('\xe0'));
}

}  // namespace
}  // namespace penstock::context
