#include "router/offset_set.hpp"

#include <algorithm>

namespace penstock {

void offset_set::add(std::int64_t first, std::int64_t end) {
    for (auto offset = first; offset < end; ++offset) {
        blocks_[offset / block_size].set(offset % block_size);
    }
}

void offset_set::forget_before(std::int64_t first) {
    blocks_.erase(blocks_.begin(), blocks_.lower_bound(first / block_size));
}

bool offset_set::contains(std::int64_t offset) const {
    const auto found = blocks_.find(offset / block_size);
    return found != blocks_.end() && found->second.test(offset % block_size);
}

std::int64_t offset_set::count(std::int64_t first, std::int64_t end) const {
    std::int64_t total = 0;
    for (const auto& [number, bits] : blocks_) {
        const auto below = std::clamp<std::int64_t>(first - number * block_size, 0, block_size);
        const auto above = std::clamp<std::int64_t>((number + 1) * block_size - end, 0, block_size);
        total += static_cast<std::int64_t>(((bits << above) >> (above + below)).count());
    }
    return total;
}

std::int64_t offset_set::next_missing(std::int64_t first) const {
    while (contains(first)) {
        ++first;
    }
    return first;
}

}  // namespace penstock
