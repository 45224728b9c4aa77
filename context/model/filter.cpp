#include "context/model/filter.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "context/model/simple_query.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

std::string read_filled(json_view value, std::string_view what) {
    auto text = read_string(value, what);
    if (text.empty()) {
        throw bad_input(fmt::format("{} is empty", what));
    }
    return text;
}

/// From the member `field` or its pattern. Empty if there is neither.
std::optional<name_filter> read_name_filter(json_view source, const std::string& field) {
    const auto pattern_field = field + "Pattern";
    const auto name = source.find(field);
    const auto like = source.find(pattern_field);
    if (name && like) {
        throw bad_input(fmt::format("give an entity's {} or {}, not both", field, pattern_field));
    }
    if (name) {
        return name_filter{.names = {read_identifier(*name, "an entity's " + field)}};
    }
    if (like) {
        return name_filter::like(read_filled(*like, pattern_field));
    }
    return std::nullopt;
}

struct expression_part {
    std::string_view name;
    std::string expression::texts::* text;
};

constexpr std::array expression_parts{
    expression_part{"q", &expression::texts::q},
    expression_part{"mq", &expression::texts::mq},
    expression_part{"georel", &expression::texts::georel},
    expression_part{"geometry", &expression::texts::geometry},
    expression_part{"coords", &expression::texts::coords},
};

}  // namespace

name_filter name_filter::like(std::string_view expression) {
    name_filter filter{.regex_text = std::string(expression)};
    if (!expression.empty() && expression != ".*" && expression != "^.*" && expression != ".*$") {
        filter.regex.emplace(expression);
    }
    return filter;
}

bool name_filter::fits(std::string_view name) const {
    return is_open() || has_name(names, name) || (regex && regex->found_in(name));
}

selector selector::read(json_view source) {
    expect(source, json_kind::object, "an element of entities");
    auto id = read_name_filter(source, "id");
    if (!id) {
        throw bad_input("an element of entities needs an id or an idPattern");
    }
    return {.id = std::move(*id), .type = read_name_filter(source, "type").value_or(name_filter())};
}

bool is_in_scope(std::string_view path, std::string_view scope) {
    if (!scope.ends_with("/#")) {
        return path == scope;
    }
    const auto root = scope.substr(0, scope.size() - 2);
    return path.starts_with(root) && (path.size() == root.size() || path[root.size()] == '/');
}

expression expression::parse(const texts& given) {
    expression result;
    if (!given.q.empty()) {
        result.values = parse_q(given.q);
    }
    if (!given.mq.empty()) {
        result.metadata = parse_mq(given.mq);
    }
    if (!given.georel.empty() || !given.geometry.empty() || !given.coords.empty()) {
        result.area = geo::query::parse(given.georel, given.geometry, given.coords);
    }
    return result;
}

expression expression::read(json_view source) {
    if (!json_cursor(expect(source, json_kind::object, "expression")).next()) {
        throw bad_input("expression is empty");
    }
    texts given;
    for (json_cursor at(source); const auto member = at.next();) {
        const auto name = member->name.to_text();
        const auto* part = std::ranges::find(expression_parts, name, &expression_part::name);
        if (part == expression_parts.end()) {
            throw bad_input(
                fmt::format("expression may have q, mq, georel, geometry and coords, but not `{}`",
                            excerpt(name)));
        }
        given.*part->text = read_filled(member->value, name);
    }
    return parse(given);
}

bool expression::holds(const entity& subject) const {
    if (!std::ranges::all_of(values, [&](const auto& each) { return q_holds(each, subject); }) ||
        !std::ranges::all_of(metadata, [&](const auto& each) { return mq_holds(each, subject); })) {
        return false;
    }
    const auto is_wanted = [&](const attribute& each) {
        return has_name(any_attribute, each.name);
    };
    if (!any_attribute.empty() && std::ranges::none_of(subject.attributes, is_wanted)) {
        return false;
    }
    if (!area) {
        return true;
    }
    const auto place = geo::shape_of(subject);
    return place && area->holds(*place);
}

}  // namespace penstock::context
