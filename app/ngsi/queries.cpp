#include <fmt/core.h>

#include "app/ngsi/find.hpp"
#include "app/ngsi/routes.hpp"
#include "context/ngsi/entity_writer.hpp"
#include "context/ngsi/members.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

using namespace context;

format format_of(const call& asked) {
    if (asked.has_option("keyValues")) {
        return format::key_values;
    }
    if (asked.has_option("unique")) {
        return format::unique;
    }
    return asked.has_option("values") ? format::values : format::normalized;
}

/// Adds the builtins that older clients ask for with an option.
projection with_date_options(projection wanted, const call& asked) {
    for (const auto* name : {"dateCreated", "dateModified"}) {
        if (asked.has_option(name)) {
            if (wanted.attributes.empty()) {
                wanted.attributes.emplace_back("*");
            }
            wanted.attributes.emplace_back(name);
        }
    }
    return wanted;
}

projection projection_of(const call& asked) {
    return with_date_options({asked.list("attrs"), asked.list("metadata")}, asked);
}

std::string show(const call& asked, const entity_key* key, const entity& subject,
                 const projection& wanted) {
    const auto style = format_of(asked);
    auto shown = project(subject, wanted);
    // Values come without their names, so their order must not depend on the entity's history.
    if (wanted.attributes.empty() && (style == format::values || style == format::unique)) {
        std::ranges::sort(shown, {}, &attribute::name);
    }
    return entity_json(key, shown, style);
}

name_filter filter_of(const call& asked, const std::string& part) {
    const auto pattern = asked.parameter(part + "Pattern");
    if (pattern.empty()) {
        return {.names = asked.list(part)};
    }
    if (!asked.parameter(part).empty()) {
        throw bad_input(fmt::format("{0} and {0}Pattern exclude each other", part));
    }
    return name_filter::like(pattern);
}

void answer_query(const call_ptr& asked, entity_query wanted, const projection& shown) {
    wanted.wants_total = asked->has_option("count");
    find(asked, paged(*asked, std::move(wanted)), shown.attributes,
         [asked, shown](const query_answer& answer) {
             const auto one = [&](const entity& each) {
                 return show(*asked, &each.key, each, shown);
             };
             asked->answer_list(array_of(answer.found.items, one), answer.found.total);
         });
}

/// `cause`, and why providers could not tell.
std::string with_faults(const std::string& cause, const query_answer& answer) {
    const auto faults = answer.forwarding.causes();
    return faults.empty() ? cause : fmt::format("{}; {}", cause, faults);
}

const entity& only_entity(const call& asked, const query_answer& answer) {
    const auto id = excerpt(asked.arguments.front());
    const auto& found = answer.found.items;
    if (found.empty()) {
        throw asked.not_found(with_faults(
            fmt::format("there is no entity `{}`; check its id, type and service path", id),
            answer));
    }
    if (found.size() > 1) {
        throw refusal(
            409, "TooManyResults",
            fmt::format("several entities have the id `{}`; name the type or the service path",
                        id));
    }
    return found.front();
}

/// For the entity that the URL names.
entity_query query_for_url(const call& asked) {
    return {.selectors = {{{.names = {asked.arguments.front()}}, {.names = asked.list("type")}}},
            .limit = 2};
}

void answer_entity(const call_ptr& asked, bool with_key) {
    const auto shown = projection_of(*asked);
    find(asked, query_for_url(*asked), shown.attributes,
         [asked, shown, with_key](const query_answer& answer) {
             const auto& found = only_entity(*asked, answer);
             asked->answer_json(show(*asked, with_key ? &found.key : nullptr, found, shown));
         });
}

void find_attribute(const call_ptr& asked, void (*respond)(call&, const attribute&)) {
    const auto& name = asked->arguments.at(1);
    find(asked, query_for_url(*asked), {name}, [asked, name, respond](const query_answer& answer) {
        const auto& owner = only_entity(*asked, answer);
        if (find_named(owner.attributes, name) == nullptr) {
            throw asked->attribute_not_found(with_faults(
                fmt::format("the entity has no attribute `{}`", excerpt(name)), answer));
        }
        respond(*asked, project(owner, {{name}, asked->list("metadata")}).front());
    });
}

void answer_attribute(call& asked, const attribute& found) {
    asked.answer_json(asked.has_option("keyValues")
                          ? entity_json(nullptr, {found}, format::key_values)
                          : attribute_json(found));
}

void answer_value(call& asked, const attribute& found) {
    const json_view value(geo::shown_value(found));
    const auto accept = asked.header("Accept");
    const auto type = value.depth() > 0 ? negotiate(accept, {"application/json", "text/plain"})
                                        : negotiate(accept, {"text/plain"});
    if (!type) {
        throw refusal(406, "NotAcceptable", "this value can only be given as text/plain");
    }
    auto text = value.is(json_kind::number) ? number_text(value) : value.to_text();
    if (value.is(json_kind::string) && !is_date_type(found.type)) {
        text = '"' + text + '"';
    }
    asked.answer({.headers = {{"Content-Type", std::string(*type)}}, .body = std::move(text)});
}

}  // namespace

void list_entities(const call_ptr& asked) {
    answer_query(asked,
                 {.selectors = {{filter_of(*asked, "id"), filter_of(*asked, "type")}},
                  .where = expression::parse({.q = asked->parameter("q"),
                                              .mq = asked->parameter("mq"),
                                              .georel = asked->parameter("georel"),
                                              .geometry = asked->parameter("geometry"),
                                              .coords = asked->parameter("coords")})},
                 projection_of(*asked));
}

void query_entities(const call_ptr& asked) {
    const auto body = expect(asked->json_body(), json_kind::object, "a query");
    if (!json_cursor(body).next()) {
        throw bad_input("a query needs one of entities, attrs, expression and metadata");
    }
    entity_query wanted;
    projection shown;
    std::vector<std::string> required;
    for (json_cursor at(body); const auto member = at.next();) {
        const auto name = member->name.to_text();
        if (name == "entities") {
            for (json_cursor in(expect(member->value, json_kind::array, name));
                 const auto each = in.next();) {
                wanted.selectors.push_back(selector::read(each->value));
            }
        } else if (name == "expression") {
            wanted.where = expression::read(member->value);
        } else if (name == "attrs") {
            shown.attributes = read_names(member->value, name);
        } else if (name == "attributes") {
            required = read_names(member->value, name);
        } else if (name == "metadata") {
            shown.metadata = read_names(member->value, name);
        } else {
            throw bad_input(fmt::format("a query has no member `{}`", excerpt(name)));
        }
    }
    // The older `attributes` both filters and projects.
    shown.attributes.insert(shown.attributes.end(), required.begin(), required.end());
    if (!has_name(required, "*")) {
        wanted.where.any_attribute = std::move(required);
    }
    answer_query(asked, std::move(wanted), with_date_options(std::move(shown), *asked));
}

void get_entity(const call_ptr& asked) {
    answer_entity(asked, true);
}

void get_attributes(const call_ptr& asked) {
    answer_entity(asked, false);
}

void get_attribute(const call_ptr& asked) {
    find_attribute(asked, answer_attribute);
}

void get_value(const call_ptr& asked) {
    find_attribute(asked, answer_value);
}

}  // namespace penstock::ngsi
