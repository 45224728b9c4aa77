#include "context/subscriptions/subscription.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "context/ngsi/members.hpp"
#include "context/ngsi/syntax.hpp"
#include "context/subscriptions/form/form.hpp"
#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

/// In microseconds, and added to a time, it is still far from an overflow.
constexpr std::int64_t longest_throttling_s = 1'000'000'000'000;

/// The members of `source` that have one of those names, and no others.
std::string picked(json_view source, std::initializer_list<std::string_view> names) {
    json_object_writer out;
    for (const auto name : names) {
        if (const auto value = source.find(name)) {
            out.add(name, *value);
        }
    }
    return out.finish();
}

alteration read_alteration(json_view name, const std::string& what) {
    for (const auto kind :
         {alteration::create, alteration::change, alteration::update, alteration::erase}) {
        if (name.equals(name_of(kind))) {
            return kind;
        }
    }
    throw bad_input(fmt::format(
        "{} may list entityCreate, entityChange, entityUpdate and entityDelete, but not {}", what,
        excerpt(name.text())));
}

void read_alterations(const members& given, subscription& target, json_object_writer& out) {
    const auto what = given.path_of("alterationTypes");
    const auto listed = given.find("alterationTypes").value_or(json_view("[]"));
    for (json_cursor at(expect(listed, json_kind::array, what)); const auto each = at.next();) {
        target.alterations.push_back(read_alteration(each->value, what));
    }
    if (target.alterations.empty()) {
        target.alterations = {alteration::create, alteration::change};
    } else {
        out.add("alterationTypes", listed);
    }
}

std::string read_condition(const members& given, subscription& target) {
    if (given.find("jexlExpression")) {
        given.refuse("jexlExpression", "cannot be used, as JEXL is not supported; use expression");
    }
    json_object_writer out;
    target.watched = given.names("attrs");
    out.add("attrs", json_view(names_json(target.watched)));
    if (const auto where = given.find("expression")) {
        target.where = expression::read(*where);
        out.add("expression", *where);
    }
    read_alterations(given, target, out);
    target.watches_metadata = given.flag("notifyOnMetadataChange", true);
    return out.add("notifyOnMetadataChange", flag_json(target.watches_metadata)).finish();
}

std::string read_subject(const members& given, subscription& target) {
    json_array_writer entities;
    for (const auto& each : given.required_objects("entities")) {
        target.selectors.push_back(selector::read(each.source()));
        entities.add(json_view(picked(each.source(), {"id", "idPattern", "type", "typePattern"})));
    }
    const auto condition =
        given.object("condition").value_or(members(json_view("{}"), "condition"));
    return json_object_writer()
        .add("entities", json_view(entities.finish()))
        .add("condition", json_view(read_condition(condition, target)))
        .finish();
}

void read_times(const members& given, subscription& target, json_object_writer& out) {
    target.expires = given.date("expires");
    if (target.expires) {
        out.add("expires", format_timestamp(*target.expires));
    }
    // Like 0, -1 means none.
    if (const auto seconds = given.whole("throttling", -1, longest_throttling_s).value_or(0);
        seconds > 0) {
        target.throttling = seconds * one_second;
        out.add("throttling", seconds);
    }
}

/// Checking a request and compiling a definition are one pass, so they cannot disagree.
std::string read_definition(json_view source, std::optional<json_view> current,
                            subscription& target) {
    const members given(source, "");
    json_object_writer out;
    if (const auto text = given.description(); !text.empty()) {
        out.add("description", text);
    }
    out.add("subject", json_view(read_subject(given.required_object("subject"), target)));
    const auto replaced = current ? current->find("notification") : std::nullopt;
    out.add("notification",
            json_view(read_notification(given.required_object("notification"), replaced, target)));
    read_times(given, target, out);
    return out.finish();
}

/// A PATCH replaces whole members of the top level.
std::string patched(json_view current, json_view body) {
    json_object_writer out;
    for (const std::string_view name :
         {"description", "subject", "notification", "expires", "throttling"}) {
        const auto given = body.find(name);
        if (const auto value = given ? given : current.find(name)) {
            out.add(name, *value);
        }
    }
    return out.finish();
}

}  // namespace

subscription_request read_subscription(json_view body, std::optional<json_view> current) {
    const members given(body, "");
    if (given.is_empty()) {
        throw bad_input("the subscription is empty");
    }
    subscription checked;
    subscription_request request{
        current ? read_definition(json_view(patched(*current, body)), current, checked)
                : read_definition(body, std::nullopt, checked)};
    if (const auto status = given.choice("status", status_names)) {
        request.status = static_cast<subscription_status>(std::ranges::find(status_names, *status) -
                                                          status_names.begin());
    }
    return request;
}

subscription compile(subscription_key key, std::string service_path, std::string definition) {
    subscription result{std::move(key), std::move(service_path), std::move(definition)};
    read_definition(check_json(result.definition), std::nullopt, result);
    return result;
}

}  // namespace penstock::context
