#include "context/store/mongo/subscription_definition.hpp"

#include <limits>

#include <absl/strings/match.h>

#include "context/ngsi/members.hpp"
#include "context/store/mongo/values.hpp"
#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/timestamp.hpp"

namespace penstock::context::csubs {
namespace {

using mongo::array;
using mongo::document;
using mongo::value;

constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();
/// The year 10000. What expires later is permanent.
constexpr instant end_of_time = 253'402'300'800 * one_second;

/// How Orion stores the format of NGSIv1.
constexpr std::string_view legacy_format = "JSON";

constexpr std::array expression_parts{"q", "mq", "georel", "geometry", "coords"};
constexpr std::array protocols{"http", "mqtt", "kafka"};

/// The member, or an empty object in its place.
json_view part_of(json_view object, std::string_view name) {
    return object.find(name).value_or(json_view("{}"));
}

/// Copies a member to a field. If there is none, the field gets `otherwise`, or is left out.
void store(document& to, std::string_view field, json_view object, std::string_view name,
           value otherwise = {}) {
    if (const auto found = object.find(name)) {
        add_value(to, field, *found);
    } else {
        to.add(field, otherwise);
    }
}

/// Orion writes what was not given as an empty text or list, or as 0 or -1.
bool is_given(value stored) {
    return !stored.bytes().empty() || stored.real() > 0 || !stored.fields().empty();
}

void show(json_object_writer& out, std::string_view name, value stored) {
    out.add(name, json_view(read_value(stored)));
}

void show_if_given(json_object_writer& out, std::string_view name, value stored) {
    if (is_given(stored)) {
        show(out, name, stored);
    }
}

void show_or(json_object_writer& out, std::string_view name, value stored, value otherwise) {
    show(out, name, stored.exists() && !stored.is(value::kind::null) ? stored : otherwise);
}

/// Before version 4.3, Orion wrote some flags as text.
bool is_set(value flag) {
    return flag.flag() || flag.bytes() == "true";
}

void store_subject(document& to, json_view subject) {
    array entities;
    for (json_cursor at(part_of(subject, "entities")); const auto each = at.next();) {
        const bool is_pattern = each->value.find("idPattern").has_value();
        const bool is_type_pattern = each->value.find("typePattern").has_value();
        document selector;
        store(selector, "id", each->value, is_pattern ? "idPattern" : "id");
        store(selector, "type", each->value, is_type_pattern ? "typePattern" : "type");
        entities.add(selector.add("isPattern", is_pattern).add("isTypePattern", is_type_pattern));
    }
    const auto condition = part_of(subject, "condition");
    document expression;
    for (const auto* name : expression_parts) {
        store(expression, name, part_of(condition, "expression"), name, "");
    }
    to.add("entities", entities).add("expression", expression);
    store(to, "conditions", condition, "attrs", array{});
    store(to, "jexlExpression", condition, "jexlExpression");
    store(to, "altTypes", condition, "alterationTypes");
    store(to, "notifyOnMetadataChange", condition, "notifyOnMetadataChange", true);
}

std::string selector_json(value stored) {
    json_object_writer out;
    show(out, is_set(stored["isPattern"]) ? "idPattern" : "id", stored["id"]);
    show_if_given(out, is_set(stored["isTypePattern"]) ? "typePattern" : "type", stored["type"]);
    return out.finish();
}

std::string subject_json(value stored) {
    const auto entities = array_of(stored["entities"].fields(),
                                   [](const auto& each) { return selector_json(each.content); });
    json_object_writer expression;
    for (const auto* name : expression_parts) {
        show_if_given(expression, name, stored["expression"][name]);
    }
    json_object_writer condition;
    show_or(condition, "attrs", stored["conditions"], array{});
    if (const auto text = expression.finish(); text != "{}") {
        condition.add("expression", json_view(text));
    }
    show_if_given(condition, "jexlExpression", stored["jexlExpression"]);
    show_if_given(condition, "alterationTypes", stored["altTypes"]);
    show_or(condition, "notifyOnMetadataChange", stored["notifyOnMetadataChange"], true);
    return json_object_writer()
        .add("entities", json_view(entities))
        .add("condition", json_view(condition.finish()))
        .finish();
}

/// An attribute or a metadatum of an NGSI payload, laid out as in the collection `entities`.
document typed_fields(json_view source) {
    document fields;
    store(fields, "type", source, "type");
    store(fields, "value", source, "value");
    document metadata;
    array names;
    for (json_cursor at(part_of(source, "metadata")); const auto each = at.next();) {
        metadata.add(escape_name(each->name.to_text()), typed_fields(each->value));
        names.add(each->name.to_text());
    }
    return is_given(names) ? fields.add("md", metadata).add("mdNames", names) : fields;
}

/// Adds each attribute or metadatum of a map of them.
void show_typed(json_object_writer& out, value by_name) {
    for (const auto& [key, stored] : by_name.fields()) {
        json_object_writer typed;
        show_if_given(typed, "type", stored["type"]);
        show(typed, "value", stored["value"]);
        if (is_given(stored["md"])) {
            json_object_writer metadata;
            show_typed(metadata, stored["md"]);
            typed.add("metadata", json_view(metadata.finish()));
        }
        out.add(json_view(read_value(unescape_name(key))), json_view(typed.finish()));
    }
}

document ngsi_fields(json_view patch) {
    document fields;
    document attributes;
    for (json_cursor at(patch); const auto each = at.next();) {
        if (const auto name = each->name.to_text(); name == "id" || name == "type") {
            add_value(fields, name, each->value);
        } else {
            attributes.add(escape_name(name), typed_fields(each->value));
        }
    }
    return fields.add("attrs", attributes);
}

void show_customization(json_object_writer& out, value stored) {
    for (const auto* name : {"method", "qs", "headers", "payload"}) {
        show_if_given(out, name, stored[name]);
    }
    if (stored["json"].is(value::kind::document) || stored["json"].is(value::kind::array)) {
        show(out, "json", stored["json"]);
    } else if (const auto ngsi = stored["ngsi"]; ngsi.is(value::kind::document)) {
        json_object_writer patch;
        show_if_given(patch, "id", ngsi["id"]);
        show_if_given(patch, "type", ngsi["type"]);
        show_typed(patch, ngsi["attrs"]);
        out.add("ngsi", json_view(patch.finish()));
    } else if (stored["payload"].is(value::kind::null)) {
        show(out, "payload", nullptr);
    }
}

void store_endpoint(document& to, std::string_view protocol, json_view endpoint) {
    store(to, "reference", endpoint, "url");
    store(to, protocol == "kafka" ? "kafkaTopic" : "topic", endpoint, "topic");
    for (const auto* name : {"timeout", "qos", "retain", "key", "user", "passwd", "saslMechanism",
                             "securityProtocol", "method", "headers", "qs", "payload", "json"}) {
        store(to, name, endpoint, name);
    }
    if (const auto patch = endpoint.find("ngsi")) {
        to.add("ngsi", ngsi_fields(*patch));
    }
}

void show_endpoint(json_object_writer& out, value stored) {
    json_object_writer endpoint;
    show(endpoint, "url", stored["reference"]);
    const auto show_given = [&](std::initializer_list<const char*> names) {
        for (const auto* each : names) {
            show_if_given(endpoint, each, stored[each]);
        }
    };
    std::string name = "http";
    if (const std::string url(stored["reference"].bytes());
        absl::StartsWithIgnoreCase(url, "mqtt")) {
        name = "mqtt";
        show(endpoint, "topic", stored["topic"]);
        show_given({"user", "passwd"});
        show_or(endpoint, "qos", stored["qos"], 0);
        show(endpoint, "retain", stored["retain"].flag());
    } else if (absl::StartsWithIgnoreCase(url, "kafka")) {
        name = "kafka";
        show(endpoint, "topic", stored["kafkaTopic"]);
        show_given({"user", "passwd", "key", "saslMechanism", "securityProtocol"});
    } else {
        show_given({"timeout"});
    }
    if (is_set(stored["custom"])) {
        name += "Custom";
        show_customization(endpoint, stored);
    }
    out.add(name, json_view(endpoint.finish()));
}

void store_notification(document& to, json_view notification) {
    const bool excludes = notification.find("exceptAttrs").has_value();
    store(to, "attrs", notification, excludes ? "exceptAttrs" : "attrs", array{});
    to.add("blacklist", excludes);
    store(to, "metadata", notification, "metadata", array{});
    store(to, "onlyChanged", notification, "onlyChangedAttrs", false);
    store(to, "covered", notification, "covered", false);
    if (part_of(notification, "attrsFormat").equals("legacy")) {
        to.add("format", legacy_format);
    } else {
        store(to, "format", notification, "attrsFormat", "normalized");
    }
    store(to, "maxFailsLimit", notification, "maxFailsLimit");
    for (const std::string protocol : protocols) {
        const auto custom = notification.find(protocol + "Custom");
        if (const auto endpoint = custom ? custom : notification.find(protocol)) {
            store_endpoint(to.add("custom", custom.has_value()), protocol, *endpoint);
        }
    }
}

std::string notification_json(value stored) {
    json_object_writer out;
    show_endpoint(out, stored);
    show_or(out, is_set(stored["blacklist"]) ? "exceptAttrs" : "attrs", stored["attrs"], array{});
    show_if_given(out, "metadata", stored["metadata"]);
    show(out, "onlyChangedAttrs", is_set(stored["onlyChanged"]));
    show(out, "covered", is_set(stored["covered"]));
    const auto format = stored["format"].bytes() == legacy_format ? "legacy" : stored["format"];
    show(out, "attrsFormat", is_given(format) ? format : "normalized");
    show_if_given(out, "maxFailsLimit", stored["maxFailsLimit"]);
    return out.finish();
}

document to_fields(json_view definition) {
    document fields;
    store(fields, "description", definition, "description");
    const auto expires = parse_timestamp(part_of(definition, "expires").to_text());
    fields.add("expiration", expires ? *expires / one_second : never);
    store(fields, "throttling", definition, "throttling", std::int64_t{0});
    store_subject(fields, part_of(definition, "subject"));
    store_notification(fields, part_of(definition, "notification"));
    return fields;
}

std::string from_fields(value stored) {
    json_object_writer out;
    show_if_given(out, "description", stored["description"]);
    out.add("subject", json_view(subject_json(stored)));
    out.add("notification", json_view(notification_json(stored)));
    if (const auto expires = from_seconds(stored["expiration"]);
        stored["expiration"].exists() && expires < end_of_time) {
        out.add("expires", format_timestamp(expires));
    }
    show_if_given(out, "throttling", stored["throttling"]);
    return out.finish();
}

bool agrees(std::string_view verbatim, const std::string& translated) {
    try {
        return from_fields(to_fields(check_json(verbatim))) == translated;
    } catch (const bad_input&) {
        return false;
    }
}

}  // namespace

document write_definition(const std::string& definition) {
    auto fields = to_fields(json_view(definition));
    if (from_fields(fields) != definition) {
        fields.add("verbatim", definition);
    }
    return fields;
}

std::string read_definition(value stored) {
    const auto translated = from_fields(stored);
    const auto verbatim = stored["verbatim"].bytes();
    return std::string(!verbatim.empty() && agrees(verbatim, translated)
                           ? check_json(verbatim).text()
                           : translated);
}

}  // namespace penstock::context::csubs
