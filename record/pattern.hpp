#pragma once

#include <memory>
#include <string_view>

namespace re2 {
class RE2;
}

namespace penstock {

/// A user's regular expression, in RE2's syntax, so matching takes linear time whatever they write.
/// Immutable, cheap to copy and safe to share between threads.
class pattern {
public:
    /// Throws bad_input with the cause.
    explicit pattern(std::string_view expression);

    /// Whether any part of `text` matches.
    bool found_in(std::string_view text) const;

private:
    std::shared_ptr<const re2::RE2> compiled_;
};

}  // namespace penstock
