#include "context/model/geo_figure.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <vector>

// Under AddressSanitizer Abseil's B-trees get more fields, which the S2 library was built without.
#include <absl/base/config.h>
#undef ABSL_HAVE_ADDRESS_SANITIZER

#include <s2/mutable_s2shape_index.h>
#include <s2/s2closest_edge_query.h>
#include <s2/s2edge_crossings.h>
#include <s2/s2edge_distances.h>
#include <s2/s2latlng_rect.h>
#include <s2/s2lax_polygon_shape.h>
#include <s2/s2lax_polyline_shape.h>
#include <s2/s2polygon.h>
#include <s2/s2polyline.h>

#include <fmt/core.h>

#include "record/errors.hpp"

namespace penstock::context::geo {
namespace {

/// One line or one polygon. Each has its own index, since those of one figure may overlap.
using piece = std::unique_ptr<MutableS2ShapeIndex>;
using edge_query = S2ClosestEdgeQuery;

S1Angle angle_of(double metres) {
    return S1Angle::Radians(metres / earth_radius);
}

S1ChordAngle nearby() {
    return S1ChordAngle(angle_of(tolerance));
}

S2Point point_of(position place) {
    return S2LatLng::FromDegrees(place.latitude, place.longitude).ToPoint();
}

bool is_same_place(const S2Point& a, const S2Point& b) {
    return S1ChordAngle(a, b) <= nearby();
}

void require(bool holds, const char* otherwise) {
    if (!holds) {
        throw bad_input(otherwise);
    }
}

void drop_repeats(path& line) {
    const auto repeats = std::ranges::unique(line, is_same_place, point_of);
    line.erase(repeats.begin(), repeats.end());
}

std::vector<S2Point> vertices_of(const path& line) {
    std::vector<S2Point> vertices;
    std::ranges::transform(line, std::back_inserter(vertices), point_of);
    const auto are_opposite = [](const S2Point& a, const S2Point& b) {
        return is_same_place(a, -b);
    };
    require(std::ranges::adjacent_find(vertices, are_opposite) == vertices.end(),
            "an edge joins opposite ends of the Earth; add a position between them");
    return vertices;
}

piece piece_of(std::unique_ptr<S2Shape> shape) {
    auto index = std::make_unique<MutableS2ShapeIndex>();
    index->Add(std::move(shape));
    index->ForceBuild();
    return index;
}

edge_query::Options edges_nearby() {
    edge_query::Options options;
    options.set_inclusive_max_distance(nearby());
    options.set_include_interiors(false);
    return options;
}

/// Without the closing vertex, as S2 has it.
std::vector<S2Point> loop_of(path& ring) {
    require(ring.front() == ring.back(), "a polygon's ring must end at its first position");
    drop_repeats(ring);
    while (ring.size() > 1 && is_same_place(point_of(ring.back()), point_of(ring.front()))) {
        ring.pop_back();
    }
    require(ring.size() >= 3, "a polygon's ring needs three different positions");
    ring.push_back(ring.front());
    auto vertices = vertices_of(ring);
    vertices.pop_back();
    return vertices;
}

/// With a vertex on another edge, rounding decides whether edges cross, and MongoDB may disagree.
void check_clearance(const std::vector<std::vector<S2Point>>& loops) {
    // As lines, since the rings are not yet known to make a polygon.
    MutableS2ShapeIndex borders;
    for (auto line : loops) {
        line.push_back(line.front());
        borders.Add(std::make_unique<S2LaxPolylineShape>(line));
    }
    edge_query query(&borders, edges_nearby());
    for (const auto& loop : loops) {
        for (const auto& vertex : loop) {
            edge_query::PointTarget target(vertex);
            for (const auto& found : query.FindClosestEdges(&target)) {
                const auto edge = query.GetEdge(found);
                require(edge.v0 == vertex || edge.v1 == vertex,
                        "a position of a polygon lies on another of its edges");
            }
        }
    }
}

template <typename Region>
void check_valid(const Region& subject) {
    if (S2Error fault; subject.FindValidationError(&fault)) {
        throw bad_input(fmt::format("the polygon is invalid: {}", fault.text()));
    }
}

void check_holes(const S2Polygon& polygon, const S2Loop* exterior) {
    require(polygon.loop(0) == exterior, "a polygon's first ring must hold all the others");
    const auto outer = exterior->vertices_span();
    const std::set<S2Point> corners(outer.begin(), outer.end());
    const auto is_corner = [&](const S2Point& vertex) { return corners.contains(vertex); };
    for (int i = 1; i < polygon.num_loops(); ++i) {
        require(polygon.loop(i)->depth() == 1,
                "a polygon's holes must be inside its first ring, and outside each other");
        require(std::ranges::count_if(polygon.loop(i)->vertices_span(), is_corner) <= 1,
                "a hole may share only one position with the polygon's first ring");
    }
}

/// S2 aborts on invalid geometry unless its own checks are off, so each step here is checked before
/// the next relies on it.
std::unique_ptr<S2Polygon> polygon_of(rings& source) {
    std::vector<std::vector<S2Point>> vertices;
    std::ranges::transform(source, std::back_inserter(vertices), loop_of);
    std::vector<std::unique_ptr<S2Loop>> loops;
    loops.reserve(vertices.size());
    for (const auto& each : vertices) {
        check_valid(*loops.emplace_back(std::make_unique<S2Loop>(each, S2Debug::DISABLE)));
    }
    check_clearance(vertices);
    for (const auto& each : loops) {
        // Whichever way a ring runs, it stands for the smaller of the two areas that it bounds.
        each->Normalize();
    }
    const auto* exterior = loops.front().get();
    auto polygon = std::make_unique<S2Polygon>(std::move(loops), S2Debug::DISABLE);
    check_valid(*polygon);
    check_holes(*polygon, exterior);
    return polygon;
}

/// Infinite if it is beyond `limit`.
S1Angle gap(const piece& from, edge_query::Target&& to, S1ChordAngle limit) {
    edge_query::Options options;
    options.set_max_distance(limit);
    return edge_query(from.get(), options).GetDistance(&to).ToAngle();
}

bool is_in(const piece& area, const S2Point& place) {
    edge_query::PointTarget target(place);
    return edge_query(area.get()).IsDistanceLessOrEqual(&target, nearby());
}

/// Between the places where an edge meets the border, it is all in or all out.
bool is_in(const piece& area, const S2Shape::Edge& edge) {
    std::vector<S2Point> cuts{edge.v0, edge.v1};
    edge_query::EdgeTarget target(edge.v0, edge.v1);
    edge_query query(area.get(), edges_nearby());
    for (const auto& found : query.FindClosestEdges(&target)) {
        const auto border = query.GetEdge(found);
        for (const auto& end : {border.v0, border.v1}) {
            if (S2::IsDistanceLess(end, edge.v0, edge.v1, nearby())) {
                cuts.push_back(end);
            }
        }
        if (S2::CrossingSign(edge.v0, edge.v1, border.v0, border.v1) > 0) {
            cuts.push_back(S2::GetIntersection(edge.v0, edge.v1, border.v0, border.v1));
        }
    }
    std::ranges::sort(cuts, {}, [&](const S2Point& cut) { return edge.v0.Angle(cut); });
    const auto is_out = [&](const S2Point& from, const S2Point& to) {
        return !is_in(area, (from + to).Normalize());
    };
    return is_in(area, edge.v0) && is_in(area, edge.v1) &&
           std::ranges::adjacent_find(cuts, is_out) == cuts.end();
}

/// As the area has no holes, a polygon is in it if its border is.
bool is_in(const piece& area, const S2Shape& shape) {
    for (int i = 0; i < shape.num_edges(); ++i) {
        if (!is_in(area, shape.edge(i))) {
            return false;
        }
    }
    return true;
}

}  // namespace

struct figure::geometry {
    std::vector<S2Point> points;
    std::vector<piece> pieces;
    S2LatLngRect bounds = S2LatLngRect::Empty();

    /// It may be infinite if it is beyond `limit`.
    S1Angle distance(const geometry& other, S1ChordAngle limit) const {
        auto least = S1Angle::Infinity();
        for (const auto& own : points) {
            for (const auto& each : other.points) {
                least = std::min(least, S1Angle(own, each));
            }
            for (const auto& each : other.pieces) {
                least = std::min(least, gap(each, edge_query::PointTarget(own), limit));
            }
        }
        for (const auto& own : pieces) {
            for (const auto& each : other.points) {
                least = std::min(least, gap(own, edge_query::PointTarget(each), limit));
            }
            for (const auto& each : other.pieces) {
                least = std::min(least, gap(own, edge_query::ShapeIndexTarget(each.get()), limit));
            }
        }
        return least;
    }
};

figure::figure(outline source)
    : source_(std::move(source)), geometry_(std::make_unique<geometry>()) {
    auto& [points, pieces, bounds] = *geometry_;
    for (const auto& each : source_.points) {
        bounds.AddPoint(points.emplace_back(point_of(each)));
    }
    for (auto& each : source_.lines) {
        drop_repeats(each);
        require(each.size() >= 2, "a line needs two different positions");
        const S2Polyline line(vertices_of(each), S2Debug::DISABLE);
        bounds = bounds.Union(line.GetRectBound());
        pieces.push_back(piece_of(std::make_unique<S2LaxPolylineShape>(line)));
    }
    for (auto& each : source_.polygons) {
        const auto polygon = polygon_of(each);
        bounds = bounds.Union(polygon->GetRectBound());
        pieces.push_back(piece_of(std::make_unique<S2LaxPolygonShape>(*polygon)));
    }
}

figure::~figure() = default;

box figure::bounds(double margin) const {
    const auto all = geometry_->bounds.ExpandedByDistance(angle_of(margin + tolerance));
    return {.south = all.lat_lo().degrees(),
            .west = all.lng_lo().degrees(),
            .north = all.lat_hi().degrees(),
            .east = all.lng_hi().degrees()};
}

double figure::distance(const figure& other) const {
    return geometry_->distance(*other.geometry_, S1ChordAngle::Infinity()).radians() * earth_radius;
}

bool figure::touches(const figure& other) const {
    return geometry_->distance(*other.geometry_, nearby()) <= angle_of(tolerance);
}

bool figure::covers(const figure& other) const {
    const auto& area = geometry_->pieces.front();
    return std::ranges::all_of(other.geometry_->points,
                               [&](const auto& each) { return is_in(area, each); }) &&
           std::ranges::all_of(other.geometry_->pieces,
                               [&](const auto& each) { return is_in(area, *each->shape(0)); });
}

}  // namespace penstock::context::geo
