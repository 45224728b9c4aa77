#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// NGSIv2's data model. Values stay JSON text, so that a number keeps its digits.
namespace penstock::context {

/// Microseconds since 1970.
using instant = std::int64_t;

inline constexpr instant one_millisecond = 1000;
inline constexpr instant one_second = 1000 * one_millisecond;

/// The wall clock, but never the same twice in one process, so it orders what is made at once.
instant unique_now();

struct metadatum {
    std::string name;
    std::string type;
    /// JSON. With a date type it is null, or a string as `format_timestamp` writes it.
    std::string value;

    friend bool operator==(const metadatum&, const metadatum&) = default;
};

struct attribute {
    std::string name;
    std::string type;
    /// As that of a metadatum.
    std::string value;
    std::vector<metadatum> metadata;
    instant created = 0;
    instant modified = 0;

    /// Whether it has a metadatum of that name whose value is `true`.
    bool has_flag(std::string_view flag) const;

    friend bool operator==(const attribute&, const attribute&) = default;
};

/// Names one entity of a tenant. Those that come from records may have any characters.
struct entity_key {
    std::string id;
    std::string type;
    std::string service_path = "/";

    friend auto operator<=>(const entity_key&, const entity_key&) = default;
};

struct entity {
    entity_key key;
    /// In the order in which they were added.
    std::vector<attribute> attributes;
    instant created = 0;
    instant modified = 0;

    friend bool operator==(const entity&, const entity&) = default;
};

/// The attribute or metadatum of that name, or null.
template <typename Items>
auto* find_named(Items& items, std::string_view name) {
    const auto found = std::ranges::find(items, name, &Items::value_type::name);
    return found == items.end() ? nullptr : &*found;
}

inline bool has_name(const std::vector<std::string>& names, std::string_view name) {
    return std::ranges::find(names, name) != names.end();
}

/// `DateTime`, or its alias `ISO8601`.
bool is_date_type(std::string_view type);

/// The time in the value of a date; empty for any other type, and for null.
std::optional<instant> date_in(std::string_view type, std::string_view value);

/// A time as the value of a date.
std::string date_value(instant at);

/// What its attribute `dateExpires` says.
std::optional<instant> expiry_of(const entity& subject);

}  // namespace penstock::context
