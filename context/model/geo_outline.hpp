#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "record/json_view.hpp"

/// Geometries as lists of positions, and the ways in which NGSIv2 writes them. Reading checks the
/// syntax and the range of each position, and throws bad_input or a refusal.
namespace penstock::context::geo {

/// In degrees.
struct position {
    double longitude = 0;
    double latitude = 0;

    friend bool operator==(const position&, const position&) = default;
};

using path = std::vector<position>;
/// Closed paths: the exterior, then the holes.
using rings = std::vector<path>;

/// One GeoJSON geometry, so just one of the lists has elements.
struct outline {
    std::vector<position> points;
    std::vector<path> lines;
    std::vector<rings> polygons;
    bool is_multiple = false;
};

/// The geometry of a Feature, or of the only Feature in a FeatureCollection; else `value` itself.
json_view geometry_in(json_view value);

/// Altitudes are left out.
outline read_geojson(json_view geometry);

/// The Simple Location Format: a `point`, `line`, `box` or `polygon` of `latitude, longitude`
/// pairs.
outline read_simple_location(std::string_view geometry, std::span<const std::string_view> pairs);

/// MongoDB's rounding can find a crossing between two edges of a polygon that lie apart on one
/// meridian. This moves the positions on such a meridian off it, by up to a micrometre.
outline without_aligned_edges(outline subject);

/// The same text for the same positions.
std::string to_geojson(const outline& subject);

/// A finite decimal number, with any space around it.
double read_number(std::string_view text, std::string_view what);

}  // namespace penstock::context::geo
