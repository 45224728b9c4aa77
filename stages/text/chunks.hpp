#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace penstock::text {

/// Cuts valid UTF-8 into chunks of up to `size` code points, which together hold all of it but the
/// white space between them.
///
/// A chunk ends at the last paragraph end in its second half, or else the last sentence end, line
/// end or space there, or else between two characters. The next begins up to `overlap` code points
/// before that, at the start of a sentence or word if there is one.
class chunker {
public:
    /// `overlap` is at most half of `size`.
    chunker(std::string_view text, std::size_t size, std::size_t overlap)
        : text_(text), size_(size), overlap_(overlap) {}

    std::optional<std::string_view> next();

private:
    std::size_t find_end() const;
    std::size_t find_next_start(std::size_t end) const;

    std::string_view text_;
    std::size_t size_;
    std::size_t overlap_;
    std::size_t start_ = 0;
    /// Where the last chunk ended.
    std::size_t covered_ = 0;
};

}  // namespace penstock::text
