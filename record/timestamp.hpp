#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace penstock {

/// Microseconds since 1970 for an ISO 8601 date, with or without a time and a zone, in the forms
/// that NGSIv2 allows. No zone means UTC. Empty if `text` is no such date.
std::optional<std::int64_t> parse_timestamp(std::string_view text);

/// Microseconds since 1970 as `2024-05-01T12:00:00.000Z`.
std::string format_timestamp(std::int64_t microseconds);

}  // namespace penstock
