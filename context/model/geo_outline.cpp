#include "context/model/geo_outline.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/core.h>

#include "context/model/errors.hpp"
#include "context/ngsi/members.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/decimal.hpp"
#include "record/text.hpp"

namespace penstock::context::geo {
namespace {

json_view member(json_view object, std::string_view name, json_kind kind, std::string_view owner) {
    const auto found = object.find(name);
    if (!found) {
        throw bad_input(fmt::format("{} needs the member `{}`", owner, name));
    }
    return expect(*found, kind, fmt::format("`{}` of {}", name, owner));
}

bool has_type(json_view object, std::string_view wanted) {
    const auto type = object.find("type");
    return type && type->equals(wanted);
}

position on_earth(double longitude, double latitude) {
    if (std::abs(longitude) > 180 || std::abs(latitude) > 90) {
        throw bad_input(fmt::format(
            "latitude {} and longitude {} are no position: the limits are 90 and 180 either way",
            latitude, longitude));
    }
    // Adding zero turns -0 into 0.
    return {.longitude = longitude + 0.0, .latitude = latitude + 0.0};
}

template <typename Read>
auto read_each(json_view list, Read read) {
    std::vector<decltype(read(list))> all;
    for (json_cursor at(list); const auto element = at.next();) {
        all.push_back(read(element->value));
    }
    if (all.empty() || !list.is(json_kind::array)) {
        throw bad_input(
            fmt::format("expected an array of coordinates, but found `{}`", excerpt(list.text())));
    }
    return all;
}

position read_position(json_view source) {
    const auto numbers = read_each(source, [](json_view each) {
        return expect(each, json_kind::number, "a coordinate").to_double().value_or(0);
    });
    if (numbers.size() < 2) {
        throw bad_input("a position needs a longitude and a latitude");
    }
    return on_earth(numbers[0], numbers[1]);
}

path read_path(json_view source) {
    return read_each(source, read_position);
}

rings read_rings(json_view source) {
    return read_each(source, read_path);
}

position read_pair(std::string_view text) {
    const auto numbers = split(text, ',');
    if (numbers.size() != 2) {
        throw bad_input(fmt::format("`{}` is no `latitude, longitude` pair", excerpt(text)));
    }
    const auto latitude = read_number(numbers[0], "a latitude");
    return on_earth(read_number(numbers[1], "a longitude"), latitude);
}

path ring_around(position corner, position opposite) {
    const auto [west, east] = std::minmax(corner.longitude, opposite.longitude);
    const auto [south, north] = std::minmax(corner.latitude, opposite.latitude);
    if (west == east || south == north) {
        throw bad_input("the corners of a box must differ in both latitude and longitude");
    }
    return {{west, south}, {west, north}, {east, north}, {east, south}, {west, south}};
}

void move_off_shared_meridians(rings& polygon) {
    // Opposite meridians make one circle, and a pole is on all of them.
    const auto circle = [](position place) { return std::fmod(place.longitude + 180, 180); };
    std::map<double, int> counts;
    int poles = 0;
    for (const auto& ring : polygon) {
        for (const auto& each : std::span(ring).subspan(1)) {
            ++(std::abs(each.latitude) == 90 ? poles : counts[circle(each)]);
        }
    }
    for (auto& ring : polygon) {
        for (auto& each : ring) {
            if (counts[circle(each)] + poles >= 4) {
                // Erratic, yet the same wherever a position occurs.
                const auto share = std::abs(std::sin(each.latitude * 1e9));
                each.longitude -= std::copysign(share * 1e-11, each.longitude);
            }
        }
    }
}

std::string coordinates(position place) {
    return fmt::format("[{},{}]", place.longitude, place.latitude);
}

template <typename Part>
std::string coordinates(const std::vector<Part>& parts) {
    return array_of(parts, [](const Part& each) { return coordinates(each); });
}

}  // namespace

json_view geometry_in(json_view value) {
    if (has_type(value, "FeatureCollection")) {
        json_cursor features(member(value, "features", json_kind::array, "a FeatureCollection"));
        const auto only = features.next();
        if (!only || features.next()) {
            throw bad_input("a FeatureCollection must have exactly one Feature");
        }
        return member(only->value, "geometry", json_kind::object, "a Feature");
    }
    return has_type(value, "Feature") ? member(value, "geometry", json_kind::object, "a Feature")
                                      : value;
}

outline read_geojson(json_view geometry) {
    expect(geometry, json_kind::object, "a geo:json value");
    const auto type = member(geometry, "type", json_kind::string, "a geometry").to_text();
    if (type == "GeometryCollection") {
        // NGSIv2 specifies a database's error for it.
        throw refusal(500, "InternalServerError", "a GeometryCollection cannot be a location");
    }
    const auto source = member(geometry, "coordinates", json_kind::array, "a geometry");
    outline result{.is_multiple = type.starts_with("Multi")};
    const auto read_parts = [&](auto read) {
        return result.is_multiple ? read_each(source, read) : std::vector(1, read(source));
    };
    if (type == "Point" || type == "MultiPoint") {
        result.points = read_parts(read_position);
    } else if (type == "LineString" || type == "MultiLineString") {
        result.lines = read_parts(read_path);
    } else if (type == "Polygon" || type == "MultiPolygon") {
        result.polygons = read_parts(read_rings);
    } else {
        throw bad_input(fmt::format("`{}` is no type of GeoJSON geometry", excerpt(type)));
    }
    return result;
}

outline read_simple_location(std::string_view geometry, std::span<const std::string_view> pairs) {
    const auto read = [&](bool is_enough, std::string_view wanted) {
        if (!is_enough) {
            throw bad_input(fmt::format("a {} takes {} of coordinates, not {}", geometry, wanted,
                                        pairs.size()));
        }
        path positions(pairs.size());
        std::ranges::transform(pairs, positions.begin(), read_pair);
        return positions;
    };
    outline result;
    if (geometry == "point") {
        result.points = read(pairs.size() == 1, "one pair");
    } else if (geometry == "line") {
        result.lines.push_back(read(pairs.size() >= 2, "two or more pairs"));
    } else if (geometry == "polygon") {
        result.polygons.emplace_back().push_back(read(pairs.size() >= 4, "four or more pairs"));
    } else if (geometry == "box") {
        const auto corners = read(pairs.size() == 2, "two pairs");
        result.polygons.emplace_back().push_back(ring_around(corners.front(), corners.back()));
    } else {
        throw bad_input(fmt::format("geometry must be point, line, box or polygon, not `{}`",
                                    excerpt(geometry)));
    }
    return result;
}

outline without_aligned_edges(outline subject) {
    std::ranges::for_each(subject.polygons, move_off_shared_meridians);
    return subject;
}

std::string to_geojson(const outline& subject) {
    const auto write = [&](std::string_view type, const auto& parts) {
        return fmt::format(R"({{"type":"{}{}","coordinates":{}}})",
                           subject.is_multiple ? "Multi" : "", type,
                           subject.is_multiple ? coordinates(parts) : coordinates(parts.front()));
    };
    if (!subject.points.empty()) {
        return write("Point", subject.points);
    }
    return subject.lines.empty() ? write("Polygon", subject.polygons)
                                 : write("LineString", subject.lines);
}

double read_number(std::string_view text, std::string_view what) {
    text = trim(text);
    if (decimal::parse(text)) {
        const auto number = json_view(text.substr(text.starts_with('+') ? 1 : 0)).to_double();
        if (number && std::isfinite(*number)) {
            return *number;
        }
    }
    throw bad_input(fmt::format("{} must be a number, not `{}`", what, excerpt(text)));
}

}  // namespace penstock::context::geo
