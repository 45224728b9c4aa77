#pragma once

#include <string>
#include <vector>

#include "context/store/embedded/entity_terms.hpp"
#include "context/store/embedded/sql_text.hpp"
#include "context/store/ordering.hpp"

/// Chooses the indexes for a query. SQLite would need statistics for that, which are not kept by
/// tenant, so each index is asked how many entries it has within the bounds.
namespace penstock::context::embedded {

struct search {
    const std::string& tenant;
    const entity_query& wanted;
    const query_bounds& bounds;
    const ordering& order;
    instant now = 0;
};

/// The indexes of values that would serve it, and that the tenant lacks and is entitled to.
std::vector<index_spec> missing_indexes(sqlite::database& connection, const search& asked);

struct plan {
    /// How the candidates come.
    enum class sequence : std::uint8_t {
        unordered,
        /// By their terms for the first criterion, which are the second column, then by creation.
        by_term,
        /// By the first `depth` criteria.
        by_criteria,
        /// In the order of the results.
        settled,
    };

    /// Gives the numbers of the candidates.
    sql_text select;
    sequence order = sequence::unordered;
    std::size_t depth = 0;
};

plan plan_for(sqlite::database& connection, const search& asked);

/// The condition that a row `e` is shown, and that its key is within the bounds.
sql_text is_within(const std::string& tenant, const query_bounds& bounds, instant now);

}  // namespace penstock::context::embedded
