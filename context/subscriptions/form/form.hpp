#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/ngsi/entity_writer.hpp"
#include "context/subscriptions/form/entity_patch.hpp"
#include "context/subscriptions/form/headers.hpp"
#include "context/subscriptions/form/url_template.hpp"
#include "context/subscriptions/subscription.hpp"

namespace penstock::context {

/// The members of `notification` that say where it goes.
inline constexpr auto channel_names = std::to_array<std::string_view>(
    {"http", "httpCustom", "mqtt", "mqttCustom", "kafka", "kafkaCustom"});

/// `name` is one of `channel_names`.
protocol protocol_of_channel(std::string_view name);

/// In the order of subscription_status.
inline constexpr auto status_names =
    std::to_array<std::string_view>({"active", "inactive", "oneshot"});

/// What clients are shown in place of a password.
inline constexpr std::string_view hidden_password = "*****";

/// `entity` is NGSIv2's own notification, and the others are custom payloads.
enum class body_kind : std::uint8_t { entity, none, text, json };

struct notification_form {
    /// All that no macro can change.
    address to;
    url_template url;
    text_template topic;
    std::optional<text_template> key;
    custom_headers headers;

    body_kind body = body_kind::entity;
    text_template text;
    std::string json;
    std::optional<entity_patch> patch;

    /// `attrsFormat`, and what it means: a simplified one has no envelope.
    std::string format_name;
    format style = format::normalized;
    bool has_envelope = true;

    projection wanted;
    std::vector<std::string> excepted;
    bool only_changed = false;
    bool covered = false;
};

/// Reads `notification` into `target`, and gives it as the definition holds it. `current` is the
/// one that it replaces, whose password stands in for a hidden one. Throws bad_input.
std::string read_notification(const members& given, std::optional<json_view> current,
                              subscription& target);

/// The same for its member `name`, which is one of `channel_names`.
std::string read_channel(std::string_view name, const members& given,
                         std::optional<json_view> current, notification_form& form);

/// The attributes that a notification shows of `state`, which is the entity after any patch.
std::vector<attribute> shown_attributes(const subscription& subject, const entity& state,
                                        const change& cause);

/// False if `onlyChangedAttrs` leaves none of the attributes that were asked for.
bool has_news(const subscription& subject, const change& cause);

}  // namespace penstock::context
