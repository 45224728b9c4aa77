#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "context/store/entity_store.hpp"

namespace penstock::context {

/// A value as it is sorted and indexed: that of a date is its seconds since 1970. JSON.
std::string comparable_value(std::string_view type, std::string_view value);
std::string seconds_json(instant at);

struct criterion {
    enum class field : std::uint8_t {
        attribute,
        id,
        type,
        service_path,
        created,
        modified,
        distance,
    };

    field by = field::created;
    bool descending = false;
    std::string attribute;
};

/// The order of a query's results, which leaves no ties: after its criteria come the keys, in the
/// direction of the last criterion.
class ordering {
public:
    /// What decides an entity's place.
    struct rank {
        struct part {
            double number = 0;
            std::string text;
        };

        std::vector<part> parts;
        entity_key key;
    };

    /// `wanted` must outlive it.
    explicit ordering(const entity_query& wanted);

    /// At least one.
    const std::vector<criterion>& criteria() const { return criteria_; }
    /// Whether ties in the first criterion go by creation, oldest first.
    bool breaks_ties_by_creation() const;

    rank rank_of(const entity& subject) const;
    /// By the first `depth` criteria alone.
    std::weak_ordering compare(const rank& a, const rank& b, std::size_t depth) const;
    bool is_before(const rank& a, const rank& b) const;

private:
    rank::part part_of(const entity& subject, const criterion& by) const;

    const geo::query* area_;
    std::vector<criterion> criteria_;
};

}  // namespace penstock::context
