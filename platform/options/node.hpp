#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

struct location {
    std::string file;
    int line = 1;
    int column = 1;

    /// `file:line:column`
    std::string text() const;
};

/// A fault in a configuration. The message reads `file:line:column: cause`.
class config_error : public std::runtime_error {
public:
    config_error(location where, std::string cause);

    const location& where() const { return where_; }
    const std::string& cause() const { return cause_; }

    /// The same fault, with the part that it lies in named before the cause.
    config_error within(std::string_view part) const;

private:
    location where_;
    std::string cause_;
};

/// A piece of configuration, after anchors, merges and variables are resolved. A scalar stays
/// text until an option's type says how to read it, so `007` and `no` arrive as typed.
struct node {
    enum class kind : std::uint8_t { null, scalar, list, map };
    struct entry;

    kind type = kind::null;
    location where;
    std::string text;
    bool quoted = false;
    std::vector<node> items;
    std::vector<entry> entries;

    const node* find(std::string_view key) const;

    /// Throws config_error unless this is of that kind. Null counts as an empty list or map.
    const node& expect(kind wanted) const;
};

struct node::entry {
    std::string key;
    location where;
    node value;

    /// The key, to be read as a typed value.
    node key_node() const { return {.type = kind::scalar, .where = where, .text = key}; }
};

/// What to append to "unknown X": `; did you mean "y"?` if one of `known` is close to `word`,
/// otherwise a list of them.
std::string suggest(std::string_view word, std::span<const std::string> known);

}  // namespace penstock
