#include "context/store/provider_codec.hpp"

#include <limits>

#include "context/ngsi/members.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

/// The year 10000, in seconds. What expires later is permanent.
constexpr double end_of_time = 253'402'300'800;

json_view part_of(json_view object, std::string_view name) {
    return object.find(name).value_or(json_view("null"));
}

std::string text_of(json_view object, std::string_view name, std::string_view otherwise = "") {
    const auto found = part_of(object, name);
    const auto text = found.is(json_kind::string) ? found.to_text() : "";
    return text.empty() ? std::string(otherwise) : text;
}

/// NGSIv1 lets the scheme be left out.
std::string url_of(json_view object, std::string_view name) {
    const auto text = text_of(object, name);
    return text.empty() || text.find("://") != std::string::npos ? text : "http://" + text;
}

template <typename Read>
auto list_of(json_view object, std::string_view name, Read read) {
    std::vector<std::invoke_result_t<Read, json_view>> all;
    for (json_cursor at(part_of(object, name)); const auto each = at.next();) {
        all.push_back(read(each->value));
    }
    return all;
}

std::int64_t seconds_of(std::optional<instant> expires) {
    return expires ? *expires / one_second : std::numeric_limits<std::int64_t>::max();
}

std::optional<instant> expiry_in(json_view stored) {
    const auto seconds = part_of(stored, "expiration").to_double().value_or(end_of_time);
    if (seconds >= end_of_time) {
        return std::nullopt;
    }
    return static_cast<instant>(std::max(seconds, 0.0)) * one_second;
}

std::string name_json(const entity_name& name) {
    json_object_writer out;
    out.add("id", name.id).add("isPattern", flag_json(name.is_pattern));
    return (name.type.empty() ? out : out.add("type", name.type)).finish();
}

/// Before version 4.3, Orion wrote the flag as text.
entity_name read_name(json_view stored) {
    return {text_of(stored, "id"), part_of(stored, "isPattern").to_text() == "true",
            text_of(stored, "type")};
}

std::string offer_json(const offer& subject) {
    const auto attributes = array_of(subject.attributes, [](const offered_attribute& each) {
        return json_object_writer().add("name", each.name).add("type", each.type).finish();
    });
    return json_object_writer()
        .add("entities", json_view(array_of(subject.entities, name_json)))
        .add("attrs", json_view(attributes))
        .add("providingApplication", subject.url)
        .finish();
}

offer read_offer(json_view stored) {
    offer made{list_of(stored, "entities", read_name),
               list_of(stored, "attrs",
                       [](json_view each) {
                           return offered_attribute{text_of(each, "name"), text_of(each, "type")};
                       }),
               url_of(stored, "providingApplication")};
    for (auto& each : made.entities) {
        each.is_pattern = each.is_pattern && each.id == any_id;
    }
    return made;
}

std::string own_json(const registration& subject) {
    json_object_writer out;
    out.add("revision", subject.revision)
        .add("sent", subject.activity.sent)
        .add("lastForwarding", subject.activity.last_notification)
        .add("lastSuccess", subject.activity.last_success)
        .add("lastFailure", subject.activity.last_failure);
    return (subject.is_untold ? out.add("untold", flag_json(true)) : out).finish();
}

}  // namespace

std::string stored_form(const registration& subject) {
    json_object_writer out;
    if (!subject.description.empty()) {
        out.add("description", subject.description);
    }
    return out.add("expiration", seconds_of(subject.expires))
        .add("servicePath", subject.service_path)
        .add("status", subject.is_active ? "active" : "inactive")
        .add("format", subject.is_legacy ? "JSON" : "normalized")
        .add("fwdMode", forwarding_mode_names.at(static_cast<std::size_t>(subject.mode)))
        .add("contextRegistration", json_view(array_of(subject.offers, offer_json)))
        .add("penstock", json_view(own_json(subject)))
        .finish();
}

registration stored_registration(subscription_key key, json_view stored) {
    const auto own = part_of(stored, "penstock");
    const auto number = [&](const char* name) {
        return part_of(own, name).to_integer().value_or(0);
    };
    return {.key = std::move(key),
            .service_path = text_of(stored, "servicePath", "/"),
            .description = text_of(stored, "description"),
            .offers = list_of(stored, "contextRegistration", read_offer),
            .expires = expiry_in(stored),
            .is_active = text_of(stored, "status") != "inactive",
            .mode = forwarding_mode_named(text_of(stored, "fwdMode")),
            .is_legacy = text_of(stored, "format") != "normalized",
            .revision = number("revision"),
            .is_untold = own.find("untold").has_value(),
            .activity = {.sent = number("sent"),
                         .last_notification = number("lastForwarding"),
                         .last_success = number("lastSuccess"),
                         .last_failure = number("lastFailure")}};
}

std::string stored_form(const availability_subscription& subject) {
    return json_object_writer()
        .add("expiration", seconds_of(subject.expires))
        .add("reference", subject.url)
        .add("entities", json_view(array_of(subject.entities, name_json)))
        .add("attrs", json_view(names_json(subject.attributes)))
        .add("format", "JSON")
        .add("penstock", json_view(json_object_writer().add("scope", subject.scope).finish()))
        .finish();
}

availability_subscription stored_availability_subscription(subscription_key key, json_view stored) {
    return {.key = std::move(key),
            .scope = text_of(part_of(stored, "penstock"), "scope", "/#"),
            .entities = list_of(stored, "entities", read_name),
            .attributes = list_of(stored, "attrs", [](json_view each) { return each.to_text(); }),
            .url = url_of(stored, "reference"),
            .expires = expiry_in(stored)};
}

}  // namespace penstock::context
