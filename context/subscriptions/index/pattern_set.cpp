#include "context/subscriptions/index/pattern_set.hpp"

#include <algorithm>
#include <numeric>

#include "context/subscriptions/index/literals.hpp"

namespace penstock::context {
namespace {

/// FNV-1a, which can be continued a character at a time.
constexpr std::uint64_t root = 0xCBF29CE484222325;

std::uint64_t child_of(std::uint64_t parent, char next) {
    return (parent ^ static_cast<unsigned char>(next)) * 0x100000001B3;
}

std::uint64_t node_of(std::string_view literal) {
    return std::accumulate(literal.begin(), literal.end(), root, child_of);
}

template <typename Item>
void keep_each_once(std::vector<Item>& items) {
    std::ranges::sort(items);
    items.erase(std::ranges::unique(items).begin(), items.end());
}

}  // namespace

std::size_t pattern_set::crowding(std::string_view literal) const {
    const auto found = trie_.find(node_of(literal));
    return found != trie_.end() && found->second.patterns ? found->second.patterns->size() : 0;
}

void pattern_set::add(written_pattern fresh) {
    auto literals = needed_literals(fresh.text, [&](auto literal) { return crowding(literal); });
    // A pattern is in a node once, even if two of its literals have one hash.
    std::ranges::sort(literals, {}, node_of);
    literals.erase(std::ranges::unique(literals, {}, node_of).begin(), literals.end());

    auto text = fresh.text;
    const auto& filed =
        by_text_.emplace(std::move(text), filed_pattern{std::move(fresh), std::move(literals)})
            .first->second;
    for (const auto& literal : filed.literals) {
        if (literal.empty()) {
            unfiled_.add(&filed.content);
            continue;
        }
        auto at = root;
        for (const char next : literal) {
            at = child_of(at, next);
            ++trie_[at].uses;
        }
        auto& patterns = trie_[at].patterns;
        if (!patterns) {
            patterns = std::make_unique<pattern_groups>();
        }
        patterns->add(&filed.content);
    }
}

void pattern_set::remove(const std::string& text) {
    const auto& filed = by_text_.at(text);
    for (const auto& literal : filed.literals) {
        auto& patterns = literal.empty() ? unfiled_ : *trie_.at(node_of(literal)).patterns;
        patterns.remove(&filed.content);
        auto at = root;
        for (const char next : literal) {
            at = child_of(at, next);
            if (--trie_.at(at).uses == 0) {
                trie_.erase(at);
            }
        }
    }
    by_text_.erase(text);
}

std::vector<const written_pattern*> pattern_set::found_in(const std::string& name) const {
    std::vector<const pattern_groups*> possible;
    const auto folded = fold_case(name);
    for (std::string_view rest = folded; !rest.empty(); rest.remove_prefix(1)) {
        auto at = root;
        for (const char next : rest) {
            at = child_of(at, next);
            const auto reached = trie_.find(at);
            if (reached == trie_.end()) {
                break;
            }
            if (reached->second.patterns) {
                possible.push_back(reached->second.patterns.get());
            }
        }
    }
    keep_each_once(possible);

    std::vector<const written_pattern*> found;
    unfiled_.find(name, found);
    for (const auto* each : possible) {
        each->find(name, found);
    }
    keep_each_once(found);
    return found;
}

}  // namespace penstock::context
