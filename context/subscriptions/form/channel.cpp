#include <chrono>

#include "context/model/values.hpp"
#include "context/ngsi/syntax.hpp"
#include "context/subscriptions/form/form.hpp"
#include "context/subscriptions/form/topics.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

constexpr std::int64_t longest_timeout_ms = 1'800'000;
/// MQTT gives a user name and a password two bytes for their length.
constexpr std::size_t longest_credential = 65'535;

constexpr auto methods = std::to_array<std::string_view>(
    {"GET", "PUT", "POST", "DELETE", "PATCH", "HEAD", "OPTIONS", "TRACE", "CONNECT"});
constexpr auto payload_names = std::to_array<std::string_view>({"payload", "json", "ngsi"});
constexpr auto sasl_mechanisms =
    std::to_array<std::string_view>({"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"});
constexpr auto security_protocols = std::to_array<std::string_view>({"SASL_PLAINTEXT", "SASL_SSL"});

/// All that decides who gets to see a password.
std::array<std::string, 3> audience_of(json_view channel) {
    const auto text = [&](std::string_view name, std::string_view otherwise) {
        return channel.find(name).value_or(json_view(otherwise)).to_text();
    };
    return {text("url", "null"), text("saslMechanism", "null"),
            text("securityProtocol", R"("SASL_SSL")")};
}

std::optional<std::string> stored_password(json_view notification, json_view next_channel) {
    for (const auto name : channel_names) {
        const auto channel = notification.find(name);
        const auto password = channel ? channel->find("passwd") : std::nullopt;
        if (password && channel && audience_of(*channel) == audience_of(next_channel)) {
            return password->to_text();
        }
    }
    return std::nullopt;
}

/// Reads one of `http`, `mqttCustom` and the others into a form, and writes it out as it goes.
class channel_reader {
public:
    channel_reader(std::string_view name, members given, notification_form& form)
        : given_(std::move(given)), form_(&form), is_custom_(name.ends_with("Custom")) {
        form.to.via = protocol_of_channel(name);
    }

    std::string read(std::optional<json_view> current) {
        if (form_->to.via == protocol::http) {
            read_http();
        } else {
            read_broker();
            read_credentials(current);
            form_->to.via == protocol::mqtt ? read_mqtt() : read_kafka();
        }
        if (is_custom_) {
            read_headers();
            read_payload();
        }
        return out_.finish();
    }

private:
    /// A JEXL expression is named as such before its characters are found to be forbidden.
    text_template read_template(const std::string& text, const std::string& what,
                                std::string_view allowed = "") const {
        auto result = is_custom_ ? text_template::parse(text, what) : text_template{text};
        check_text(text, what, allowed);
        return result;
    }

    void refuse_if_given(std::string_view name, std::string_view complaint) const {
        if (given_.find(name)) {
            given_.refuse(name, complaint);
        }
    }

    void read_http() {
        const auto url = given_.required_text("url");
        const auto what = given_.path_of("url");
        form_->url = url_template(read_template(url, what, "="), what);
        check_text(url.substr(0, url.find('?')), what);
        out_.add("url", url);
        if (const auto timeout = given_.whole("timeout", 0, longest_timeout_ms).value_or(0);
            timeout > 0) {
            form_->to.timeout = std::chrono::milliseconds(timeout);
            out_.add("timeout", timeout);
        }
        if (!is_custom_) {
            return;
        }
        if (const auto method = given_.choice("method", methods)) {
            form_->to.method = *method;
            out_.add("method", *method);
        }
        if (const auto query = given_.object("qs")) {
            read_query(*query);
        }
    }

    void read_query(const members& query) {
        for (const auto& [name, value] : members_by_name(query.source())) {
            const auto what = query.path_of(name);
            form_->url.add_parameter(read_template(name, what),
                                     read_template(read_string(value, what), what));
        }
        out_.add("qs", query.source());
    }

    void read_broker() {
        const auto url = given_.required_text("url");
        form_->to.url = read_broker_url(form_->to.via, url, given_.path_of("url"));
        const auto topic = given_.required_text("topic");
        form_->topic = read_template(topic, given_.path_of("topic"));
        check_topic(form_->to.via, form_->topic.expand([](const auto&) { return "x"; }),
                    given_.path_of("topic"));
        out_.add("url", url).add("topic", topic);
        if (is_custom_) {
            refuse_if_given("qs", "is only for HTTP");
            refuse_if_given("method", "is only for HTTP");
        }
    }

    std::string read_credential(std::string_view name) const {
        auto text = given_.required_text(name);
        if (text.empty() || text.size() > longest_credential ||
            text.find('\0') != std::string::npos) {
            given_.refuse(name, "must have 1 to 65535 bytes, and no NUL");
        }
        return text;
    }

    void read_credentials(std::optional<json_view> current) {
        if (!given_.find("user") && !given_.find("passwd")) {
            return;
        }
        auto& to = form_->to;
        to.user = read_credential("user");
        check_text(to.user, given_.path_of("user"));
        to.password = read_credential("passwd");
        if (current && to.password == hidden_password) {
            // Otherwise whoever may change a subscription could have its password sent to them.
            const auto kept = stored_password(*current, given_.source());
            if (!kept) {
                given_.refuse(
                    "passwd",
                    "must be given again with a new url, saslMechanism or securityProtocol");
            }
            to.password = kept.value_or("");
        }
        out_.add("user", to.user).add("passwd", to.password);
    }

    void read_mqtt() {
        auto& to = form_->to;
        to.qos = static_cast<int>(given_.whole("qos", 0, 2).value_or(0));
        to.retain = given_.flag("retain", false);
        out_.add("qos", to.qos).add("retain", flag_json(to.retain));
        if (is_custom_) {
            refuse_if_given("headers", "cannot be sent by MQTT");
        }
    }

    void read_kafka() {
        if (const auto key = given_.find("key"); key && !key->is(json_kind::null)) {
            form_->key = read_template(given_.required_text("key"), given_.path_of("key"));
            out_.add("key", *key);
        }
        auto& to = form_->to;
        if (to.user.empty()) {
            refuse_if_given("saslMechanism", "needs user and passwd");
            refuse_if_given("securityProtocol", "needs user and passwd");
            return;
        }
        to.sasl_mechanism = given_.choice("saslMechanism", sasl_mechanisms).value_or("");
        if (to.sasl_mechanism.empty()) {
            given_.refuse("saslMechanism", "is needed with user and passwd");
        }
        to.security_protocol =
            given_.choice("securityProtocol", security_protocols).value_or("SASL_SSL");
        out_.add("saslMechanism", to.sasl_mechanism).add("securityProtocol", to.security_protocol);
    }

    void read_headers() {
        if (const auto headers = given_.object("headers")) {
            form_->headers = custom_headers(*headers);
            out_.add("headers", headers->source());
        }
    }

    void read_payload() {
        const auto name = given_.only_one(payload_names);
        if (!name) {
            return;
        }
        const auto value = given_.required(*name);
        const auto what = given_.path_of(*name);
        if (*name == "ngsi") {
            out_.add(*name, json_view(form_->patch.emplace(members(value, what)).json()));
            return;
        }
        if (*name == "json") {
            if (!value.is(json_kind::object) && !value.is(json_kind::array)) {
                given_.refuse(*name, "must be an object or an array");
            }
            check_macros(value, what);
            check_value(value, what);
            form_->body = body_kind::json;
            form_->json = value.text();
        } else if (value.is(json_kind::null)) {
            form_->body = body_kind::none;
        } else if (const auto text = read_string(value, what); !text.empty()) {
            form_->body = body_kind::text;
            form_->text = read_template(text, what).with_text(percent_decoded);
        }
        if (form_->body != body_kind::entity) {
            out_.add(*name, value);
        }
    }

    members given_;
    notification_form* form_;
    bool is_custom_;
    json_object_writer out_;
};

}  // namespace

std::string read_channel(std::string_view name, const members& given,
                         std::optional<json_view> current, notification_form& form) {
    return channel_reader(name, given, form).read(current);
}

}  // namespace penstock::context
