#include "context/model/geo.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include <fmt/core.h>

#include "context/model/geo_figure.hpp"
#include "context/model/geo_outline.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::context::geo {

struct shape::parts {
    explicit parts(outline source)
        : place(std::move(source)), json(to_geojson(without_aligned_edges(place.source()))) {}

    figure place;
    std::string json;
};

namespace {

constexpr std::string_view type_prefix = "geo:";
constexpr std::array<std::string_view, 5> geo_types{"geo:json", "geo:point", "geo:line", "geo:box",
                                                    "geo:polygon"};

outline outline_of(const attribute& located) {
    const json_view value(located.value);
    if (located.type == "geo:json") {
        return read_geojson(geometry_in(value));
    }
    const auto what = fmt::format("a {} value", located.type);
    std::vector<std::string> texts;
    if (located.type == "geo:point") {
        texts.push_back(read_string(value, what));
    } else {
        for (json_cursor at(expect(value, json_kind::array, what)); const auto each = at.next();) {
            texts.push_back(read_string(each->value, "a pair of coordinates"));
        }
    }
    return read_simple_location(located.type.substr(type_prefix.size()),
                                std::vector<std::string_view>(texts.begin(), texts.end()));
}

relation read_relation(std::string_view name) {
    // In the order of `relation`.
    constexpr std::array<std::string_view, 5> names{"near", "coveredBy", "intersects", "equals",
                                                    "disjoint"};
    const auto* found = std::ranges::find(names, name);
    if (found == names.end()) {
        throw bad_input(fmt::format(
            "georel must start with near, coveredBy, intersects, equals or disjoint, not `{}`",
            excerpt(name)));
    }
    return static_cast<relation>(found - names.begin());
}

void read_modifier(std::string_view text, std::optional<double>& min, std::optional<double>& max) {
    const auto words = split(text, ':');
    const auto name = words.front();
    if (words.size() != 2 || (name != "minDistance" && name != "maxDistance")) {
        throw bad_input(fmt::format(
            "`{}` in georel must be minDistance:METRES or maxDistance:METRES", excerpt(text)));
    }
    auto& limit = name == "minDistance" ? min : max;
    const auto metres = read_number(words.back(), name);
    if (limit || metres < 0) {
        throw bad_input(fmt::format("{} must be given once, and must not be negative", name));
    }
    limit = metres;
}

}  // namespace

shape shape::of(const attribute& located) {
    return shape(std::make_shared<const parts>(outline_of(located)));
}

const std::string& shape::json() const {
    return parts_->json;
}

box shape::bounds() const {
    return parts_->place.bounds(0);
}

bool is_location(const attribute& candidate) {
    return std::ranges::find(geo_types, candidate.type) != geo_types.end() &&
           candidate.value != "null" && !candidate.has_flag("ignoreType");
}

const attribute* location_of(const entity& subject) {
    const auto found = std::ranges::find_if(subject.attributes, is_location);
    return found == subject.attributes.end() ? nullptr : &*found;
}

std::optional<shape> shape_of(const entity& subject) {
    const auto* located = location_of(subject);
    try {
        return located == nullptr ? std::nullopt : std::optional(shape::of(*located));
    } catch (const bad_input&) {
        return std::nullopt;
    }
}

std::string_view shown_value(const attribute& subject) {
    if (subject.type != "geo:json" || !is_location(subject)) {
        return subject.value;
    }
    try {
        return geometry_in(json_view(subject.value)).text();
    } catch (const bad_input&) {
        return subject.value;
    }
}

query query::parse(std::string_view georel, std::string_view geometry, std::string_view coords) {
    if (georel.empty() || geometry.empty() || coords.empty()) {
        throw bad_input("a geographical query needs all of georel, geometry and coords");
    }
    const auto tokens = split(georel, ';');
    auto reference = read_simple_location(geometry, split(coords, ';'));
    query result(read_relation(trim(tokens.front())),
                 shape(std::make_shared<const shape::parts>(std::move(reference))));
    for (const auto modifier : std::span(tokens).subspan(1)) {
        read_modifier(trim(modifier), result.min_distance_, result.max_distance_);
    }
    const bool is_near = result.kind_ == relation::near;
    if (is_near != (tokens.size() > 1)) {
        throw bad_input("georel near needs minDistance or maxDistance, and no other takes them");
    }
    if (is_near && geometry != "point") {
        throw bad_input("georel near needs the geometry point");
    }
    if (result.kind_ == relation::covered_by && geometry != "polygon" && geometry != "box") {
        throw bad_input("georel coveredBy needs the geometry polygon or box");
    }
    return result;
}

bool query::holds(const shape& candidate) const {
    const auto& own = reference_.parts_->place;
    const auto& other = candidate.parts_->place;
    switch (kind_) {
        case relation::near: {
            const auto metres = own.distance(other);
            return metres >= min_distance_.value_or(0) && metres <= max_distance_.value_or(metres);
        }
        case relation::covered_by:
            return own.covers(other);
        case relation::intersects:
            return own.touches(other);
        case relation::equals:
            return reference_.json() == candidate.json();
        case relation::disjoint:
            return !own.touches(other);
    }
    return false;
}

double query::distance(const shape& candidate) const {
    return reference_.parts_->place.distance(candidate.parts_->place);
}

std::optional<box> query::reach() const {
    if (kind_ == relation::disjoint || (kind_ == relation::near && !max_distance_)) {
        return std::nullopt;
    }
    return reference_.parts_->place.bounds(max_distance_.value_or(0));
}

}  // namespace penstock::context::geo
