#include "stages/search/snippets.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <ranges>
#include <vector>

#include <fmt/core.h>

#include "stages/search/index_file.hpp"
#include "stages/search/words.hpp"

namespace penstock::search {
namespace {

constexpr std::size_t passage_size = 1024;
constexpr std::size_t passages_per_try = 16;
/// Bounds the work on a text that has no match, because only its title or id did.
constexpr std::size_t most_passages = 1024;
constexpr std::size_t most_terms_looked_for = 8;
constexpr std::size_t beginning_size = 160;

constexpr char match_start = '\x02';
constexpr char match_end = '\x03';
constexpr std::string_view ellipsis = "…";

sqlite::database& with_passages_table(sqlite::database& connection) {
    connection.execute(
        fmt::format("PRAGMA temp_store = MEMORY;"
                    "CREATE VIRTUAL TABLE temp.passages USING fts5 (text, tokenize = '{}')",
                    tokenizer));
    return connection;
}

bool is_ascii(std::string_view text) {
    return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

/// The passages of `text` that may match, those first that spell out the most terms. Beyond ASCII
/// that is only a guess, as it knows nothing of accents, but it is much cheaper than tokenizing.
std::vector<std::string_view> likeliest_first(std::string_view text, const query& wanted) {
    std::vector<std::string> spellings;
    for (const auto& term : wanted.terms() | std::views::take(most_terms_looked_for)) {
        spellings.push_back(fmt::format(" {}{}", term.text, term.is_prefix ? "" : " "));
    }
    const bool spells_all =
        spellings.size() == wanted.terms().size() && std::ranges::all_of(spellings, is_ascii);
    std::multimap<std::ptrdiff_t, std::string_view, std::greater<>> by_terms;
    while (!text.empty()) {
        const auto passage = text.substr(0, whole_words(text, passage_size));
        const auto folded = fmt::format(" {} ", one_line(fold_ascii(passage)));
        const auto occurs = [&](const std::string& spelling) {
            return folded.find(spelling) != std::string::npos;
        };
        const auto terms = std::ranges::count_if(spellings, occurs);
        if (terms > 0 || !spells_all || !is_ascii(passage)) {
            by_terms.emplace(terms, passage);
        }
        text.remove_prefix(passage.size());
    }
    const auto passages = std::views::values(by_terms);
    return {passages.begin(), passages.end()};
}

std::string beginning_of(std::string_view text) {
    const auto length = whole_words(text, beginning_size);
    return fmt::format("{}{}", text.substr(0, length), length < text.size() ? ellipsis : "");
}

/// snippet() marks where it cuts a passage, but does not know that the passage is itself a cut.
std::string with_ellipses(std::string_view snippet, bool text_before, bool text_after) {
    return fmt::format("{}{}{}", text_before && !snippet.starts_with(ellipsis) ? ellipsis : "",
                       snippet.substr(snippet.starts_with(' ') ? 1 : 0),
                       text_after && !snippet.ends_with(ellipsis) ? ellipsis : "");
}

std::string for_people(std::string_view snippet, const highlight& marks) {
    std::string shown;
    for (const char c : snippet) {
        if (c == match_start) {
            shown += marks.open;
        } else if (c == match_end) {
            shown += marks.close;
        } else if (c != word_break) {
            shown += c;
        }
    }
    return shown;
}

}  // namespace

snippet_maker::snippet_maker(sqlite::database& connection)
    : clear_(with_passages_table(connection).prepare("DELETE FROM passages")),
      insert_(connection.prepare("INSERT INTO passages (rowid, text) VALUES (?, ?)")),
      best_(connection.prepare(
          fmt::format("SELECT rowid, snippet(passages, 0, '{}', '{}', '{}', 24) FROM passages "
                      "WHERE passages MATCH ? ORDER BY rank LIMIT 1",
                      match_start, match_end, ellipsis))) {}

std::string snippet_maker::make(std::string_view body, const query& wanted,
                                const highlight& marks) {
    const auto text = for_tokenizer(body);
    if (!wanted.terms().empty()) {
        const auto passages = likeliest_first(text, wanted);
        const auto count = std::min(passages.size(), most_passages);
        for (std::size_t at = 0; at < count; at += passages_per_try) {
            const auto some =
                std::span(passages).subspan(at, std::min(passages_per_try, count - at));
            if (const auto snippet = best_of(some, text, wanted)) {
                return for_people(*snippet, marks);
            }
        }
    }
    return for_people(beginning_of(text), marks);
}

std::optional<std::string> snippet_maker::best_of(std::span<const std::string_view> passages,
                                                  std::string_view text, const query& wanted) {
    clear_.run();
    for (std::int64_t number = 0; const auto passage : passages) {
        insert_.run(number++, passage);
    }
    const auto expression = wanted.any_term();
    auto rows = best_(expression);
    if (!rows.next()) {
        return std::nullopt;
    }
    const auto passage = passages[rows.integer(0)];
    return with_ellipses(rows.text(1), passage.begin() != text.begin(),
                         passage.end() != text.end());
}

}  // namespace penstock::search
