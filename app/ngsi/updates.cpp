#include <fmt/core.h>

#include "app/ngsi/batch.hpp"
#include "app/ngsi/routes.hpp"
#include "app/ngsi/submit.hpp"
#include "context/model/operators.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

using namespace context;

/// For the entity that the URL names.
entity_request request_for_url(const call& asked, action kind) {
    auto wanted = request_from(asked);
    wanted.key = {asked.arguments.front(), asked.parameter("type"), asked.service_path()};
    wanted.edit.kind = kind;
    return wanted;
}

void submit_one(const call_ptr& asked, entity_request wanted) {
    std::vector<entity_request> requests;
    requests.push_back(std::move(wanted));
    submit(asked, std::move(requests), {.status = 204});
}

void edit_attributes(const call_ptr& asked, action kind) {
    auto wanted = request_for_url(*asked, kind);
    auto given = read_entity(asked->json_body(), reading_of(*asked, kind));
    if (!given.id.empty() || !given.type.empty()) {
        throw bad_input("the id and the type belong in the URL, not among the attributes");
    }
    if (given.attributes.empty() && kind != action::replace) {
        throw bad_input("the body has no attribute");
    }
    wanted.edit.attributes = std::move(given.attributes);
    submit_one(asked, std::move(wanted));
}

/// A string in quotes, which has no escapes, or else a number, `true`, `false` or `null`.
std::string value_in_text(std::string_view body) {
    const auto text = trim(body);
    if (text.size() > 1 && text.starts_with('"') && text.ends_with('"') && is_utf8(text)) {
        return json_string(text.substr(1, text.size() - 2));
    }
    for (const auto* keyword : {"true", "false", "null"}) {
        if (equals_ignoring_case(text, keyword)) {
            return keyword;
        }
    }
    const auto complaint = fmt::format(
        "`{}` is not a number, true, false, null or UTF-8 text in double quotes", excerpt(text));
    try {
        if (const auto value = check_json(text); value.depth() == 0) {
            return std::string(value.text());
        }
    } catch (const bad_input&) {
        throw bad_input(complaint);
    }
    throw bad_input(complaint);
}

/// The values of the two members that `body` must have, and no others.
std::pair<json_view, json_view> read_pair(json_view body, std::string_view first,
                                          std::string_view second) {
    for (json_cursor at(expect(body, json_kind::object, "the body"));
         const auto each = at.next();) {
        if (!each->name.equals(first) && !each->name.equals(second)) {
            throw bad_input(
                fmt::format("the body has the unknown member `{}`", excerpt(each->name.to_text())));
        }
    }
    const auto one = body.find(first);
    const auto other = body.find(second);
    if (!one || !other) {
        throw bad_input(fmt::format("the body needs `{}` and `{}`", first, second));
    }
    return {*one, *other};
}

}  // namespace

void create_entity(const call_ptr& asked) {
    const bool upserts = asked->has_option("upsert");
    std::vector<entity_request> requests;
    auto& key = requests
                    .emplace_back(request_for_body(
                        *asked, upserts ? action::append : action::create, asked->json_body()))
                    .key;
    if (key.type.empty()) {
        key.type = default_entity_type;
    }
    const auto location = fmt::format("/v2/entities/{}?type={}", key.id, key.type);
    submit(asked, std::move(requests),
           {.status = upserts ? 204 : 201, .headers = {{"Location", location}}});
}

void delete_entity(const call_ptr& asked) {
    submit_one(asked, request_for_url(*asked, action::erase));
}

void append_attributes(const call_ptr& asked) {
    edit_attributes(asked, asked->has_option("append") ? action::append_strict : action::append);
}

void update_attributes(const call_ptr& asked) {
    edit_attributes(asked, action::update);
}

void replace_attributes(const call_ptr& asked) {
    edit_attributes(asked, action::replace);
}

void put_attribute(const call_ptr& asked) {
    auto wanted = request_for_url(*asked, action::update);
    wanted.edit.attributes = {read_attribute(asked->arguments[1], asked->json_body(), {})};
    submit_one(asked, std::move(wanted));
}

void delete_attribute(const call_ptr& asked) {
    auto wanted = request_for_url(*asked, action::erase_attributes);
    wanted.edit.removed = {asked->arguments[1]};
    submit_one(asked, std::move(wanted));
}

void put_value(const call_ptr& asked) {
    auto wanted = request_for_url(*asked, action::set_value);
    auto& given = wanted.edit.attributes.emplace_back();
    given.name = asked->arguments[1];
    given.value = asked->content_type() == "text/plain" ? value_in_text(asked->request().body)
                                                        : std::string(asked->json_body().text());
    given.is_operation = is_operation(json_view(given.value));
    submit_one(asked, std::move(wanted));
}

void update_batch(const call_ptr& asked) {
    const auto [type, entities] = read_pair(asked->json_body(), "actionType", "entities");
    const auto name = read_string(type, "actionType");
    const auto kind = action_named(name);
    if (!kind) {
        throw bad_input(fmt::format(
            "actionType must be append, appendStrict, update, replace or delete, not `{}`",
            excerpt(name)));
    }
    auto requests = read_batch(*asked, *kind, entities);
    if (requests.empty()) {
        throw bad_input("the list of entities is empty");
    }
    submit(asked, std::move(requests), {.status = 204});
}

void take_notification(const call_ptr& asked) {
    if (asked->has_option("keyValues")) {
        throw bad_input("a notification must be in the normalized form, without keyValues");
    }
    const auto [id, data] = read_pair(asked->json_body(), "subscriptionId", "data");
    read_string(id, "subscriptionId");
    submit(asked, read_batch(*asked, action::append, data), {.status = 200});
}

}  // namespace penstock::ngsi
