#pragma once

#include <algorithm>
#include <cstddef>

#include "context/model/entity.hpp"

/// Only reading an entity shows its size. So many are read in portions, which start small and grow
/// for as long as the entities turn out to be small.
namespace penstock::context {

inline constexpr std::size_t first_portion = 4;
inline constexpr std::size_t portion_bytes = 4U << 20U;

/// How many to read after a portion of `count`, of which the largest had `largest` bytes.
constexpr std::size_t next_portion(std::size_t count, std::size_t largest) {
    return std::clamp<std::size_t>(portion_bytes / (largest + 1), 1, 4 * count);
}

/// Roughly what it takes in memory.
inline std::size_t bytes_in(const entity& subject) {
    std::size_t bytes = subject.key.id.size();
    for (const auto& each : subject.attributes) {
        bytes += sizeof(each) + each.name.size() + each.value.size();
        for (const auto& detail : each.metadata) {
            bytes += sizeof(detail) + detail.name.size() + detail.value.size();
        }
    }
    return bytes;
}

}  // namespace penstock::context
