#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "context/model/entity.hpp"
#include "context/ngsi/members.hpp"

/// The members that several of NGSIv1's requests have. All throw bad_input.
namespace penstock::ngsi::v1 {

/// The seconds of an ISO 8601 duration, in which a month has 30 days and a year 365.
std::optional<std::int64_t> read_seconds(const context::members& given, std::string_view name);

struct lifetime {
    /// As the answer repeats it.
    std::string duration;
    context::instant expires = 0;
};

/// From `duration`, counted from now. Without one it is a day.
lifetime read_lifetime(const context::members& given);

/// The URL in `reference`, whose scheme may be left out.
std::string read_reference(const context::members& given);

/// The scopes of `restriction` as NGSIv2's `expression`. Empty if they ask for nothing.
std::optional<std::string> read_restriction(const context::members& given);

}  // namespace penstock::ngsi::v1
