#pragma once

#include <memory>
#include <string_view>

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
    struct compiled;
    std::shared_ptr<const compiled> compiled_;
};

}  // namespace penstock
