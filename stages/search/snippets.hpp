#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "platform/store/sqlite.hpp"
#include "stages/search/query.hpp"

namespace penstock::search {

/// What goes around each match in a snippet. The text between is not escaped, but it never holds a
/// control character, so a caller that has to escape it can use those as marks.
struct highlight {
    std::string open = "[";
    std::string close = "]";
};

/// Picks the few words of a text that show why it matched.
///
/// FTS5's snippet() takes time by the square of the number of matches, so it never sees a whole
/// document. The text is cut into passages, and the likeliest go into a small table in memory.
class snippet_maker {
public:
    /// `connection` may be read-only.
    explicit snippet_maker(sqlite::database& connection);

    /// One line. Where nothing in `body` matches, its beginning.
    std::string make(std::string_view body, const query& wanted, const highlight& marks);

private:
    std::optional<std::string> best_of(std::span<const std::string_view> passages,
                                       std::string_view text, const query& wanted);

    sqlite::statement clear_;
    sqlite::statement insert_;
    sqlite::statement best_;
};

}  // namespace penstock::search
