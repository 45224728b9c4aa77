#include "stages/search/query.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "record/text.hpp"
#include "stages/search/words.hpp"

namespace penstock::search {
namespace {

/// Turns into plain spaces the bytes that are not UTF-8, and the wide and the no-break space.
std::string with_plain_spaces(std::string_view typed) {
    std::string text;
    while (!typed.empty()) {
        const auto character = typed.substr(0, utf8_character_length(typed));
        const bool is_space = character.empty() || character == "\u3000" || character == "\u00a0";
        text += is_space ? " " : character;
        typed.remove_prefix(std::max<std::size_t>(character.size(), 1));
    }
    return one_line(text);
}

/// Takes what precedes the first of `ends`, or else everything.
std::string_view take_until(std::string_view& rest, std::string_view ends) {
    const auto taken = rest.substr(0, rest.find_first_of(ends));
    rest.remove_prefix(taken.size());
    return taken;
}

bool take(std::string_view& rest, char wanted) {
    const bool found = rest.starts_with(wanted);
    rest.remove_prefix(found ? 1 : 0);
    return found;
}

}  // namespace

query::query(std::string_view typed) {
    const auto text = with_plain_spaces(typed);
    for (std::string_view rest = text; !rest.empty(); take(rest, ' ')) {
        if (take(rest, '"')) {
            const auto phrase = take_until(rest, "\"");
            take(rest, '"');
            add(phrase, take(rest, '*') || phrase.ends_with('*'));
        } else {
            const auto word = take_until(rest, "\" ");
            add(word, word.ends_with('*'));
        }
    }
}

std::string query::all_terms() const {
    // Unlike AND, the implicit form ignores a term in which the tokenizer finds no word.
    return joined(" ");
}

std::string query::any_term() const {
    return joined(" OR ");
}

void query::add(std::string_view text, bool is_prefix) {
    term next{.text = one_line(fold_ascii(for_tokenizer(text))), .is_prefix = is_prefix};
    if (!next.text.empty() && std::ranges::find(terms_, next) == terms_.end()) {
        terms_.push_back(std::move(next));
    }
}

std::string query::joined(std::string_view separator) const {
    std::string expression;
    for (const auto& [text, is_prefix] : terms_) {
        expression += fmt::format("{}\"{}\"{}", expression.empty() ? "" : separator, text,
                                  is_prefix ? "*" : "");
    }
    return expression;
}

}  // namespace penstock::search
