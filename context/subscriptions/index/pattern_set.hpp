#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <absl/container/flat_hash_map.h>

#include "context/subscriptions/index/pattern_groups.hpp"

namespace penstock::context {

/// Tells which of many patterns are found in a name, in a time that depends on the name and hardly
/// on how many they are. Each is filed in a trie under a literal that it needs, wherever in the
/// pattern that is, and only those whose literal is in the name are run.
class pattern_set {
public:
    /// No two have the same text.
    void add(written_pattern fresh);
    void remove(const std::string& text);

    /// Each once. They last until they are removed.
    std::vector<const written_pattern*> found_in(const std::string& name) const;

private:
    struct filed_pattern {
        written_pattern content;
        std::vector<std::string> literals;
    };

    /// A node is named by the hash of the text that leads to it, so it needs no links. Texts with
    /// one hash share a node, which only makes more patterns run.
    struct node {
        /// The literals that pass through it or end in it.
        std::size_t uses = 0;
        std::unique_ptr<pattern_groups> patterns;
    };

    std::size_t crowding(std::string_view literal) const;

    std::unordered_map<std::string, filed_pattern> by_text_;
    absl::flat_hash_map<std::uint64_t, node> trie_;
    /// Those that need no literal.
    pattern_groups unfiled_;
};

}  // namespace penstock::context
