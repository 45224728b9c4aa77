#include "context/store/mongo/entity_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "context/store/mongo/entity_document.hpp"
#include "context/store/mongo/values.hpp"

namespace penstock::context::entity_filter {
namespace {

using mongo::array;
using mongo::document;
using mongo::value;

constexpr std::size_t keys_per_filter = 250;

document any_of(const array& choices) {
    return {{"$or", choices}};
}

/// Documents are compared field by field, and `id` is the first. So the index of `_id`, which
/// every collection has, serves as one of ids.
document ids_between(const std::string& low, const std::string& high) {
    return {
        {"_id", document{{"$gte", document{{"id", low}}}, {"$lt", document{{"id", high + '\0'}}}}}};
}

document with_ids(const name_bounds& bounds) {
    array choices;
    for (const auto& id : bounds.names) {
        choices.add(ids_between(id, id));
    }
    for (const auto& [low, high] : bounds.ranges) {
        choices.add(high ? ids_between(low, *high) : from_id(low));
    }
    return any_of(choices);
}

document inside(const text_range& range) {
    return {{"$gte", range.low}, {"$lte", range.high ? value(*range.high) : value()}};
}

/// A number that is no double may lie just beyond the one that it rounds to.
document inside(const number_range& range) {
    constexpr auto infinity = std::numeric_limits<double>::infinity();
    return {{"$gte", std::nextafter(range.low, -infinity)},
            {"$lte", std::nextafter(range.high, infinity)}};
}

document inside(keyword word) {
    return {{"$eq", word == keyword::null ? value(nullptr) : value(word == keyword::yes)}};
}

/// `implied` is the name of those that lack the field.
document with_names(std::string_view field, const name_bounds& bounds, std::string_view implied) {
    array names;
    for (const auto& name : bounds.names) {
        names.add(name);
        if (name == implied) {
            names.add(nullptr);
        }
    }
    array choices{document{{field, document{{"$in", names}}}}};
    for (const auto& each : bounds.ranges) {
        choices.add(document{{field, inside(each)}});
    }
    return any_of(choices);
}

document with_value(const value_bounds& bounds) {
    const auto field = field_of(bounds.path);
    if (bounds.ranges.empty()) {
        return {{field, document{{"$exists", true}}}};
    }
    array choices;
    for (const auto& each : bounds.ranges) {
        choices.add(document{{field, std::visit([](const auto& of) { return inside(of); }, each)}});
    }
    return any_of(choices);
}

/// A square with geodesic edges that holds all of `area` well inside, as the server's idea of a
/// border is not ours. Empty if there is none that is much smaller than a hemisphere.
std::optional<document> square_around(const geo::box& area) {
    constexpr double radian = 180 / std::numbers::pi;
    const double width = area.east - area.west + (area.west > area.east ? 360 : 0);
    const double latitude = (area.south + area.north) / 2 / radian;
    const double longitude = (area.west + width / 2) / radian;
    // No way from the middle is longer than that along its parallel and then along a meridian.
    const double radius = (width * std::cos(latitude) + area.north - area.south) / 2 / radian;
    if (radius > 1) {
        return std::nullopt;
    }
    // The corners lie in the plane that touches the sphere at the middle.
    const double half = std::tan(radius * 1.01 + 1e-6);
    array ring;
    for (const auto& [east, north] :
         {std::pair{-half, -half}, {half, -half}, {half, half}, {-half, half}, {-half, -half}}) {
        const double out = std::cos(latitude) - north * std::sin(latitude);
        const double up = std::sin(latitude) + north * std::cos(latitude);
        ring.add(array{std::remainder((longitude + std::atan2(east, out)) * radian, 360),
                       std::atan2(up, std::hypot(east, out)) * radian});
    }
    return document{{"type", "Polygon"}, {"coordinates", array().add(ring)}};
}

document located_in(const std::optional<geo::box>& reach) {
    const auto square = reach ? square_around(*reach) : std::nullopt;
    return {{"location.coords", square
                                    ? document{{"$geoIntersects", document{{"$geometry", *square}}}}
                                    : document{{"$exists", true}}}};
}

document is_shown(instant now) {
    const document tombstone{{"penstock.deleted", true}, {"modDate", document{{"$exists", false}}}};
    const auto limit = to_seconds(now - expiry_grace);
    const document expired{
        {"attrs.dateExpires.type", document{{"$in", array{"DateTime", "ISO8601"}}}},
        {"attrs.dateExpires.value", document{{"$lte", limit}}},
        {"attrs.dateExpires.modDate", document{{"$not", document{{"$gt", limit}}}}}};
    return {{"$nor", array{tombstone, expired}}};
}

}  // namespace

std::string field_of(const value_path& path) {
    using root = value_path::root;
    if (path.start == root::created || path.start == root::modified) {
        return path.start == root::created ? "creDate" : "modDate";
    }
    auto name = path.names.begin();
    auto field = "attrs." + escape_name(*name++);
    if (path.start == root::metadatum) {
        field += ".md." + escape_name(*name++);
    }
    for (field += ".value"; name != path.names.end(); ++name) {
        field += '.' + escape_name(*name);
    }
    return field;
}

document within(const query_bounds& bounds, instant now, const document& also) {
    array all{is_shown(now), also};
    if (!bounds.ids.is_open()) {
        all.add(with_ids(bounds.ids));
    }
    if (!bounds.types.is_open()) {
        all.add(with_names("_id.type", bounds.types, ""));
    }
    if (!bounds.service_paths.is_open()) {
        all.add(with_names("_id.servicePath", bounds.service_paths, "/"));
    }
    for (const auto& each : bounds.values) {
        all.add(with_value(each));
    }
    if (bounds.needs_location) {
        all.add(located_in(bounds.reach));
    }
    return {{"$and", all}};
}

document from_id(const std::string& first) {
    return {{"_id", document{{"$gte", document{{"id", first}}}}}};
}

std::vector<document> with_keys(std::span<const entity_key> keys) {
    std::vector<document> filters;
    while (!keys.empty()) {
        const auto group = keys.first(std::min(keys.size(), keys_per_filter));
        keys = keys.subspan(group.size());
        array ids;
        array choices;
        for (const auto& key : group) {
            if (key.type.empty()) {
                choices.add(ids_between(key.id, key.id));
                continue;
            }
            ids.add(entity_document::id_of(key));
            if (key.service_path == "/") {
                ids.add(document{{"id", key.id}, {"type", key.type}});
            }
        }
        filters.push_back(any_of(choices.add(document{{"_id", document{{"$in", ids}}}})));
    }
    return filters;
}

}  // namespace penstock::context::entity_filter
