#include "context/ngsi/entity_reader.hpp"

#include <fmt/core.h>

#include "context/model/errors.hpp"
#include "context/model/operators.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

/// The members of an attribute or a metadatum in the normalized form.
struct normalized_item {
    json_view value{"null"};
    /// Empty if it was left out.
    std::string type;
    std::optional<json_view> metadata;
};

normalized_item read_item(json_view source, const std::string& what, reading how) {
    normalized_item result;
    for (json_cursor at(expect(source, json_kind::object, what)); const auto each = at.next();) {
        if (each->name.equals("value")) {
            result.value = each->value;
        } else if (each->name.equals("type")) {
            const auto part = "the type of " + what;
            result.type = how.is_request ? read_identifier(each->value, part)
                                         : read_string(each->value, part);
        } else if (each->name.equals("metadata")) {
            result.metadata = expect(each->value, json_kind::object, "the metadata of " + what);
        } else {
            throw bad_input(fmt::format("{} has the unknown member `{}`; its value goes in `value`",
                                        what, excerpt(each->name.to_text())));
        }
    }
    return result;
}

template <typename Item>
void add_named(std::vector<Item>& items, Item next, std::size_t most, std::string_view what) {
    if (auto* earlier = find_named(items, next.name)) {
        *earlier = std::move(next);
    } else if (items.size() < most) {
        items.push_back(std::move(next));
    } else {
        throw bad_input(fmt::format("there may be up to {} {}", most, what));
    }
}

void check_name(std::string_view name, std::string_view what) {
    check_identifier(name, what);
    if (name == "*") {
        throw bad_input(fmt::format("{} cannot be *, which stands for all", what));
    }
}

void check_attribute_name(const std::string& name) {
    check_name(name, "the name of an attribute");
    if (name == "id" || name == "type" || name == "geo:distance") {
        throw bad_input(fmt::format("an attribute cannot be named `{}`", name));
    }
}

void check_depth(json_view value, std::string_view what) {
    if (value.depth() > deepest_value) {
        throw refusal(400, "ParseError",
                      fmt::format("{} nests deeper than {} levels", what, deepest_value));
    }
}

metadatum read_metadatum(std::string name, json_view source, reading how) {
    const auto what = fmt::format("the metadatum `{}`", excerpt(name));
    const auto given = read_item(source, what, how);
    if (given.metadata) {
        throw bad_input(what + " cannot have metadata");
    }
    if (how.is_request) {
        check_name(name, "the name of a metadatum");
        check_depth(given.value, what);
        check_value(given.value, what);
    }
    auto type = given.type.empty() ? std::string(default_type(given.value)) : given.type;
    auto value = typed_value(type, given.value, what);
    return {std::move(name), std::move(type), std::move(value)};
}

}  // namespace

std::string_view default_type(json_view value) {
    switch (value.kind()) {
        case json_kind::null:
            return "None";
        case json_kind::boolean:
            return "Boolean";
        case json_kind::number:
            return "Number";
        case json_kind::string:
            return "Text";
        default:
            return "StructuredValue";
    }
}

std::string typed_value(std::string_view type, json_view value, std::string_view what) {
    if (!is_date_type(type) || value.is(json_kind::null)) {
        return std::string(value.text());
    }
    if (value.is(json_kind::string)) {
        if (const auto time = parse_timestamp(value.to_text())) {
            return date_value(*time);
        }
    }
    throw bad_input(fmt::format("{} must be a date such as 2024-05-01T12:00:00Z, not {}", what,
                                excerpt(value.text())));
}

void check_requested_value(const attribute& subject, json_view value) {
    const auto what = fmt::format("the attribute `{}`", excerpt(subject.name));
    check_depth(value, what);
    if (subject.type != "TextUnrestricted" && !subject.has_flag("TextUnrestricted")) {
        check_value(value, what);
    }
    if (subject.name == "dateExpires" &&
        (!is_date_type(subject.type) || value.is(json_kind::null))) {
        throw bad_input("dateExpires must be a date, with the type DateTime");
    }
}

given_attribute read_attribute(std::string name, json_view source, reading how) {
    const auto what = fmt::format("the attribute `{}`", excerpt(name));
    const auto given =
        how.key_values ? normalized_item{.value = source} : read_item(source, what, how);
    given_attribute result;
    result.name = std::move(name);
    if (how.is_request) {
        check_attribute_name(result.name);
    }
    if (how.only_names) {
        return result;
    }
    result.has_type = !given.type.empty();
    result.type = result.has_type ? given.type : default_type(given.value);
    if (given.metadata) {
        for (json_cursor at(*given.metadata); const auto each = at.next();) {
            add_named(result.metadata, read_metadatum(each->name.to_text(), each->value, how),
                      most_metadata, "metadata");
        }
        result.clears_metadata = result.metadata.empty();
    }
    if (how.is_request) {
        check_requested_value(result, given.value);
        result.is_operation = is_operation(given.value);
    }
    result.value = result.is_operation ? std::string(given.value.text())
                                       : typed_value(result.type, given.value, what);
    return result;
}

given_entity read_entity(json_view source, reading how) {
    given_entity result;
    for (json_cursor at(expect(source, json_kind::object, "an entity"));
         const auto each = at.next();) {
        auto name = each->name.to_text();
        if (name == "id") {
            result.id = read_identifier(each->value, "the id of an entity");
        } else if (name == "type") {
            result.type = read_identifier(each->value, "the type of an entity");
        } else {
            add_attribute(result.attributes, read_attribute(std::move(name), each->value, how));
        }
    }
    return result;
}

void add_attribute(std::vector<given_attribute>& attributes, given_attribute next) {
    add_named(attributes, std::move(next), most_attributes, "attributes");
}

}  // namespace penstock::context
