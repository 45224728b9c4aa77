#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "record/version.hpp"

namespace penstock {

/// What a gate remembers of an id after its records have left memory. Without it, a version that
/// registers after a newer one has finished would pass.
struct mark {
    /// What became of the id at the target. The numbers are stored.
    enum class state : std::uint8_t {
        written = 0,
        deleted = 1,
        /// Filtered out, but the target may still hold an earlier version.
        retracting = 2,
        /// Filtered out, and the target is known to hold nothing.
        absent = 3,
    };

    /// The highest version that passed.
    version highest;
    /// The highest put or delete that passed: `highest`, unless patches followed.
    std::optional<version> whole;
    /// The offset up to which the id's versions had registered when `highest` passed. It tells a
    /// replay from a first arrival.
    std::int64_t registered_through = 0;
    state target = state::written;

    friend bool operator==(const mark&, const mark&) = default;
};

/// The stored form.
std::string write_mark(const mark& value);
mark read_mark(std::string_view stored);

}  // namespace penstock
