#pragma once

#include <memory>

#include "context/model/geo.hpp"
#include "context/model/geo_outline.hpp"

namespace penstock::context::geo {

/// In metres, as MongoDB has it.
inline constexpr double earth_radius = 6378100;

/// Places that are closer than this many metres are the same. A position that is on an edge by its
/// degrees is a little to one side of it once it is rounded to a vector.
inline constexpr double tolerance = 1e-4;

/// An outline laid on the sphere: all the geometry that is done, and the only user of S2.
/// Immutable and safe to share between threads.
class figure {
public:
    /// Throws bad_input for whatever a 2dsphere index refuses, or takes only by luck of rounding.
    explicit figure(outline source);
    ~figure();

    /// Without the positions that repeat the one before them.
    const outline& source() const { return source_; }

    /// It holds all that is within `margin` metres.
    box bounds(double margin) const;
    /// In metres, between the nearest places of the two.
    double distance(const figure& other) const;
    bool touches(const figure& other) const;
    /// Borders included. This figure is one polygon without holes.
    bool covers(const figure& other) const;

private:
    struct geometry;

    outline source_;
    std::unique_ptr<geometry> geometry_;
};

}  // namespace penstock::context::geo
