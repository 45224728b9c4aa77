#include "platform/mqtt/session.hpp"

#include <mosquitto.h>
#include <mqtt_protocol.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::mqtt {
namespace {

constexpr int keep_alive_seconds = 30;

/// Every broker takes 23 letters and digits, and drops a connection whose id another one uses.
std::string new_client_id() {
    std::random_device source;
    return fmt::format("penstock{:08x}{:07x}", source(), source() >> 4U);
}

bool is_mqtt_text(const std::string& text) {
    return text.size() <= UINT16_MAX &&
           mosquitto_validate_utf8(text.data(), static_cast<int>(text.size())) == MOSQ_ERR_SUCCESS;
}

/// What the reason code of an acknowledgement means.
outcome outcome_of(int reason) {
    if (reason < MQTT_RC_UNSPECIFIED) {
        return {};
    }
    auto text =
        fmt::format("the MQTT broker refuses the message: {}", mosquitto_reason_string(reason));
    const bool is_final = reason == MQTT_RC_NOT_AUTHORIZED ||
                          reason == MQTT_RC_TOPIC_NAME_INVALID ||
                          reason == MQTT_RC_PAYLOAD_FORMAT_INVALID;
    return is_final ? outcome::failed(std::move(text)) : outcome::retry(std::move(text));
}

}  // namespace

void session::releaser::operator()(mosquitto* handle) const {
    mosquitto_destroy(handle);
}

session::session(const std::string& address, std::uint16_t port, version spoken,
                 const broker_access& access)
    : version_(spoken) {
    static const int started = mosquitto_lib_init();
    if (started == MOSQ_ERR_SUCCESS) {
        handle_.reset(mosquitto_new(new_client_id().c_str(), true, this));
    }
    auto* const handle = handle_.get();
    if (handle == nullptr) {
        throw std::runtime_error("cannot make an MQTT client");
    }
    // With this it only queues packets, so that all I/O and all callbacks happen in `advance`.
    mosquitto_threaded_set(handle, true);
    mosquitto_int_option(handle, MOSQ_OPT_PROTOCOL_VERSION,
                         spoken == version::v5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_int_option(handle, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(handle, [](mosquitto*, void* self, int reason) {
        static_cast<session*>(self)->on_connect(reason);
    });
    mosquitto_publish_v5_callback_set(
        handle, [](mosquitto*, void* self, int id, int reason, const mosquitto_property*) {
            static_cast<session*>(self)->on_publish(id, reason);
        });
    log_in_as(access);
    check(mosquitto_connect_async(handle, address.c_str(), port, keep_alive_seconds));
}

session::~session() {
    // With messages still queued, this would send what has been reported as not sent.
    if (phase_ == phase::open && tickets_.empty()) {
        mosquitto_disconnect(handle_.get());
        mosquitto_loop_write(handle_.get(), 1);
    }
}

void session::log_in_as(const broker_access& access) {
    if (access.user.empty()) {
        return;
    }
    const auto& password = access.password;
    if (!is_mqtt_text(access.user) || password.size() > UINT16_MAX ||
        password.find('\0') != std::string::npos ||
        mosquitto_username_pw_set(handle_.get(), access.user.c_str(), password.c_str()) !=
            MOSQ_ERR_SUCCESS) {
        throw bad_input("the MQTT user or password is too long, or has a control character");
    }
}

outcome session::publish(std::uint64_t ticket, const publication& item) {
    const auto& topic = item.topic;
    if (topic.empty() || !is_mqtt_text(topic) ||
        mosquitto_pub_topic_check(topic.c_str()) != MOSQ_ERR_SUCCESS) {
        return outcome::failed(fmt::format(
            "\"{}\" is no MQTT topic: it must be text without +, # or control characters",
            excerpt(topic)));
    }
    int id = 0;
    const auto size = static_cast<int>(std::min<std::size_t>(item.body.size(), INT32_MAX));
    const int code = mosquitto_publish(handle_.get(), &id, topic.c_str(), size, item.body.data(),
                                       item.qos, item.retain);
    if (code == MOSQ_ERR_SUCCESS) {
        tickets_[id] = ticket;
        return {};
    }
    auto text = fmt::format("cannot publish to the MQTT broker: {}", mosquitto_strerror(code));
    const bool is_final = code == MOSQ_ERR_INVAL || code == MOSQ_ERR_PAYLOAD_SIZE ||
                          code == MOSQ_ERR_OVERSIZE_PACKET || code == MOSQ_ERR_QOS_NOT_SUPPORTED;
    return is_final ? outcome::failed(std::move(text)) : outcome::unavailable(std::move(text));
}

pollfd session::interest() const {
    const int events = POLLIN | (mosquitto_want_write(handle_.get()) ? POLLOUT : 0);
    return {.fd = mosquitto_socket(handle_.get()), .events = static_cast<short>(events)};
}

void session::advance(std::vector<broker_link::receipt>& receipts) {
    auto* const handle = handle_.get();
    if (check(mosquitto_loop_read(handle, 1)) && check(mosquitto_loop_write(handle, 1))) {
        check(mosquitto_loop_misc(handle));
    }
    std::ranges::move(std::exchange(receipts_, {}), std::back_inserter(receipts));
}

void session::on_connect(int reason) {
    if (reason == 0) {
        phase_ = phase::open;
        return;
    }
    const bool is_v5 = version_ == version::v5;
    phase_ = is_v5 && reason == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION ? phase::misunderstood
                                                                     : phase::closed;
    fault_ = is_v5 ? mosquitto_reason_string(reason) : mosquitto_connack_string(reason);
}

void session::on_publish(int id, int reason) {
    if (const auto entry = tickets_.extract(id)) {
        receipts_.push_back({entry.mapped(), outcome_of(reason)});
    }
}

/// Notes the end of the connection, if `code` or the socket shows it. Returns whether it lives.
bool session::check(int code) {
    const int cause = errno;
    if (phase_ != phase::connecting && phase_ != phase::open) {
        return false;
    }
    if (code == MOSQ_ERR_SUCCESS && mosquitto_socket(handle_.get()) >= 0) {
        return true;
    }
    if (code == MOSQ_ERR_ERRNO) {
        fault_ = std::generic_category().message(cause);
    } else {
        fault_ = mosquitto_strerror(code == MOSQ_ERR_SUCCESS ? MOSQ_ERR_CONN_LOST : code);
    }
    if (phase_ == phase::open) {
        phase_ = phase::closed;
    } else {
        phase_ = code == MOSQ_ERR_ERRNO ? phase::unreachable : phase::misunderstood;
    }
    return false;
}

}  // namespace penstock::mqtt
