#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "context/store/ordering.hpp"

namespace penstock::context {

/// Makes a page of the candidates that a database yields, in whatever order they come. The exact
/// filter and the exact order are applied here, so that every store gives the same answer. A
/// database that yields them roughly in order can ask when to stop.
class page_collector {
public:
    using loader = std::function<std::vector<stored_entity>(std::span<const entity_key> keys)>;

    /// Both must outlive it. With `counts` it needs every candidate, for the total.
    page_collector(const entity_query& wanted, const ordering& order, bool counts);

    /// How many matches there are up to the end of the page.
    std::size_t capacity() const { return capacity_; }
    /// Whether it needs no candidate that comes after all that it was offered.
    bool is_full() const { return !counts_ && best_.size() == capacity_; }
    /// Whether it needs neither `next` nor any that does not come before it in the first `depth`
    /// criteria.
    bool ends_before(const entity& next, std::size_t depth) const;

    void offer(entity candidate);

    /// Beyond the first page it has kept only ranks, and reads the entities again through `load`.
    page<entity> finish(const loader& load);

private:
    struct entry {
        ordering::rank rank;
        entity content;
    };

    bool matches(const entity& candidate) const;
    std::vector<entity> reload(std::span<const entry> entries, const loader& load) const;

    const entity_query& wanted_;
    const ordering& order_;
    bool counts_;
    std::size_t capacity_;
    std::int64_t total_ = 0;
    /// A heap, with the last of them on top.
    std::vector<entry> best_;
};

/// A count as databases take it.
std::int64_t saturated(std::size_t count);

}  // namespace penstock::context
