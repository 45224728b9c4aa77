#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace penstock::search {

/// What a user typed, as FTS5 expressions that are valid whatever that was.
///
/// Only white space, double quotes and a `*` that ends a word or phrase have a meaning. Everything
/// else reaches FTS5 inside a string, where it has no operators.
class query {
public:
    /// A word or a phrase, after `for_tokenizer` and `fold_ascii`, with single spaces.
    struct term {
        std::string text;
        bool is_prefix = false;

        friend bool operator==(const term&, const term&) = default;
    };

    explicit query(std::string_view typed);

    /// Each term once. The expressions are valid only if there is one.
    const std::vector<term>& terms() const { return terms_; }

    std::string all_terms() const;
    std::string any_term() const;

private:
    void add(std::string_view text, bool is_prefix);
    std::string joined(std::string_view separator) const;

    std::vector<term> terms_;
};

}  // namespace penstock::search
