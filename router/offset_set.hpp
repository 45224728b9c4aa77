#pragma once

#include <bitset>
#include <cstdint>
#include <map>

namespace penstock {

/// Offsets of one partition, at a bit each however scattered they are.
class offset_set {
public:
    /// Adds those from `first` up to `end`.
    void add(std::int64_t first, std::int64_t end);
    void forget_before(std::int64_t first);

    bool contains(std::int64_t offset) const;
    /// How many it has from `first` up to `end`.
    std::int64_t count(std::int64_t first, std::int64_t end) const;
    /// The lowest offset from `first` on that it lacks.
    std::int64_t next_missing(std::int64_t first) const;

private:
    static constexpr std::int64_t block_size = 4096;

    std::map<std::int64_t, std::bitset<block_size>> blocks_;
};

}  // namespace penstock
