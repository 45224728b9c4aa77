#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// The stored parts of a layered_table's runs: blocks of entries in hash order, and a filter.
namespace penstock::sqlite {

/// The views point into a journal row or a block.
struct run_entry {
    std::uint32_t hash = 0;
    std::string_view key;
    std::string_view value;
};

/// Takes entries off the front of `rest` until they fill a database page, and returns them as a
/// block. Entries of one hash stay together, so a lookup reads one block.
std::string take_block(std::span<const run_entry>& rest);

void read_block(std::string_view block, std::vector<run_entry>& entries);

/// Empty if the block lacks the key.
std::string_view find_in_block(std::string_view block, std::uint32_t hash, std::string_view key);

/// Of the entries of each key, leaves only the first. They are in hash order.
void drop_shadowed(std::vector<run_entry>& entries);

/// A Bloom filter of 12 bits an entry, with all of an entry's bits in one word. It lets about one
/// in a hundred absent hashes through. An empty filter lets all through.
std::string make_filter(std::span<const run_entry> entries);
bool filter_admits(std::string_view filter, std::uint32_t hash);

}  // namespace penstock::sqlite
