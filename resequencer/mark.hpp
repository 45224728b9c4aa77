#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "record/version.hpp"

namespace penstock {

/// What a gate remembers of an id after its records have left memory. Without it, a version that
/// registers after a newer one has finished would pass.
struct mark {
    /// What the target is known to hold.
    enum class holding : std::uint8_t {
        /// The newest whole version is a put.
        record,
        /// It is a delete, or was filtered out, and the target may not have heard of that yet.
        leftovers,
        /// It was filtered out, and the target is known to hold nothing.
        nothing,
    };

    /// The highest version that passed.
    version highest;
    /// The highest put or delete that passed. It differs from `highest` only after a patch, and is
    /// empty if only patches have passed.
    std::optional<version> whole;
    /// The highest offset among those that passed, which tells a replay from a first arrival.
    std::int64_t last_arrival = 0;
    holding target = holding::record;
};

}  // namespace penstock
