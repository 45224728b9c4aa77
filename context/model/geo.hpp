#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "context/model/entity.hpp"

/// Places on a sphere, with the geodesic edges that MongoDB gives them.
namespace penstock::context::geo {

/// In degrees. One that crosses the 180th meridian has `west` above `east`.
struct box {
    double south = 0;
    double west = 0;
    double north = 0;
    double east = 0;
};

/// A valid geometry. Immutable, cheap to copy and safe to share between threads.
class shape {
public:
    /// `located` is one for which `is_location` holds. Throws bad_input or a refusal.
    static shape of(const attribute& located);

    /// A plain GeoJSON geometry that a 2dsphere index takes.
    const std::string& json() const;
    /// It holds all of the shape.
    box bounds() const;

    struct parts;

private:
    friend class query;
    explicit shape(std::shared_ptr<const parts> own) : parts_(std::move(own)) {}

    std::shared_ptr<const parts> parts_;
};

/// Whether it says where its entity is: it has a geo type and a value, and no `ignoreType`.
bool is_location(const attribute& candidate);

/// The first attribute that is a location, or null.
const attribute* location_of(const entity& subject);

/// Empty if it has no location, or one that is invalid.
std::optional<shape> shape_of(const entity& subject);

/// The value that clients are shown, as a part of `subject.value`: of a Feature, its geometry.
std::string_view shown_value(const attribute& subject);

enum class relation : std::uint8_t { near, covered_by, intersects, equals, disjoint };

/// `georel`, `geometry` and `coords`. Cheap to copy and safe to share between threads.
class query {
public:
    /// Throws bad_input or a refusal.
    static query parse(std::string_view georel, std::string_view geometry, std::string_view coords);

    relation kind() const { return kind_; }
    const shape& reference() const { return reference_; }
    /// For `near`, in metres.
    std::optional<double> min_distance() const { return min_distance_; }
    std::optional<double> max_distance() const { return max_distance_; }

    bool holds(const shape& candidate) const;
    /// From the reference, in metres.
    double distance(const shape& candidate) const;
    /// A box that the bounds of every match touch; empty if matches can be anywhere.
    std::optional<box> reach() const;

private:
    query(relation kind, shape reference) : kind_(kind), reference_(std::move(reference)) {}

    relation kind_;
    shape reference_;
    std::optional<double> min_distance_;
    std::optional<double> max_distance_;
};

}  // namespace penstock::context::geo
