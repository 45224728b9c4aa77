#include "context/store/page_collector.hpp"

#include <algorithm>
#include <limits>
#include <map>

namespace penstock::context {
namespace {

auto by_rank(const ordering& order) {
    return [&order](const auto& a, const auto& b) { return order.is_before(a.rank, b.rank); };
}

}  // namespace

std::int64_t saturated(std::size_t count) {
    // Two of them can still be added.
    constexpr std::size_t most = std::numeric_limits<std::int64_t>::max() / 4;
    return static_cast<std::int64_t>(std::min(count, most));
}

page_collector::page_collector(const entity_query& wanted, const ordering& order, bool counts)
    : wanted_(wanted),
      order_(order),
      counts_(counts),
      capacity_(wanted.limit == 0 ? 0 : saturated(wanted.offset) + saturated(wanted.limit)) {}

bool page_collector::matches(const entity& candidate) const {
    const auto& key = candidate.key;
    const auto picks = [&](const auto& each) { return each.fits(key); };
    const auto holds = [&](const auto& scope) { return is_in_scope(key.service_path, scope); };
    return (!wanted_.after || wanted_.after->id.empty() || key > *wanted_.after) &&
           std::ranges::any_of(wanted_.scopes, holds) &&
           (wanted_.selectors.empty() || std::ranges::any_of(wanted_.selectors, picks)) &&
           wanted_.where.holds(candidate);
}

bool page_collector::ends_before(const entity& next, std::size_t depth) const {
    return is_full() && (best_.empty() || std::is_lt(order_.compare(best_.front().rank,
                                                                    order_.rank_of(next), depth)));
}

void page_collector::offer(entity candidate) {
    if (!matches(candidate)) {
        return;
    }
    ++total_;
    if (capacity_ == 0) {
        return;
    }
    auto rank = order_.rank_of(candidate);
    if (best_.size() == capacity_) {
        if (!order_.is_before(rank, best_.front().rank)) {
            return;
        }
        std::ranges::pop_heap(best_, by_rank(order_));
        best_.pop_back();
    }
    best_.push_back({std::move(rank), wanted_.offset == 0 ? std::move(candidate) : entity{}});
    std::ranges::push_heap(best_, by_rank(order_));
}

std::vector<entity> page_collector::reload(std::span<const entry> entries,
                                           const loader& load) const {
    std::vector<entity_key> keys;
    keys.reserve(entries.size());
    for (const auto& each : entries) {
        keys.push_back(each.rank.key);
    }
    std::map<entity_key, entity> current;
    for (auto& each : load(keys)) {
        // It may have changed since it was offered.
        if (each.exists && matches(each.content)) {
            auto& slot = current[each.content.key];
            slot = std::move(each.content);
        }
    }
    std::vector<entity> items;
    for (const auto& key : keys) {
        if (auto found = current.extract(key)) {
            items.push_back(std::move(found.mapped()));
        }
    }
    return items;
}

page<entity> page_collector::finish(const loader& load) {
    std::ranges::sort_heap(best_, by_rank(order_));
    page<entity> result{.total = counts_ ? total_ : 0};
    if (wanted_.offset == 0) {
        result.items.reserve(best_.size());
        for (auto& each : best_) {
            result.items.push_back(std::move(each.content));
        }
    } else if (wanted_.offset < best_.size()) {
        result.items = reload(std::span(best_).subspan(wanted_.offset), load);
    }
    return result;
}

}  // namespace penstock::context
