#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "context/store/entity_store.hpp"

/// What a database's indexes can make of a query. Every match lies within the bounds, and
/// `page_collector` decides about the rest, so no database has to know what a filter means.
namespace penstock::context {

/// Ranges include their ends.
struct number_range {
    double low = 0;
    double high = 0;
};

struct text_range {
    std::string low;
    std::optional<std::string> high;
};

enum class keyword : std::uint8_t { null, no, yes };

/// A date counts as its seconds since 1970, which is how Orion stores it.
using value_range = std::variant<number_range, text_range, keyword>;

/// Where in an entity a value is.
struct value_path {
    enum class root : std::uint8_t { attribute, metadatum, created, modified };

    root start = root::attribute;
    /// The attribute, then the metadatum if there is one, then the members that lead into it.
    std::vector<std::string> names;
};

/// The value exists, and it or one of its elements is in one of the ranges, if there are any.
struct value_bounds {
    value_path path;
    std::vector<value_range> ranges;
};

/// One of the names, or in one of the ranges. With neither, any name.
struct name_bounds {
    std::vector<std::string> names;
    std::vector<text_range> ranges;

    bool is_open() const { return names.empty() && ranges.empty(); }
};

struct query_bounds {
    name_bounds ids;
    name_bounds types;
    /// Exactly those of the query.
    name_bounds service_paths;
    std::vector<value_bounds> values;
    bool needs_location = false;
    /// The bounds of the location touch it.
    std::optional<geo::box> reach;
    /// All that lies within them matches, so the database can count and skip by itself.
    bool is_exact = false;

    /// Whether the ids are listed, which leaves nothing for another index to do.
    bool lists_ids() const { return !ids.names.empty() && ids.ranges.empty(); }
};

query_bounds bounds_of(const entity_query& wanted);
query_bounds bounds_of(const type_query& wanted);

/// Reading so many entities costs less than keeping an index of their values.
inline constexpr std::int64_t few_entities = 1000;
/// How many indexes queries may cause in one tenant, since each slows its writes.
inline constexpr std::int64_t max_indexes = 32;

}  // namespace penstock::context
