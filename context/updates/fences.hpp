#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "context/updates/request.hpp"

/// An entity's `fences`: for each writer, the last record that it applied.
namespace penstock::context {

struct fence {
    provenance last;
    /// As `entity_result::report`.
    std::string report;
};

/// These throw std::runtime_error for bytes that are no fences.
std::optional<fence> find_fence(std::string_view fences, std::string_view writer);
std::string with_fence(std::string_view fences, const fence& next);

}  // namespace penstock::context
