#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

/// Small text functions. Debian's Abseil has some of them, but not for std::string_view.
namespace penstock {

/// For Abseil's maps, whose own hash of a std::string_view is the slow one of the standard library.
struct text_hash {
    std::size_t operator()(std::string_view text) const;
};

/// Without ASCII white space at either end.
std::string_view trim(std::string_view text);

/// Ignores the case of ASCII letters only.
bool equals_ignoring_case(std::string_view a, std::string_view b);

/// The value of `text` if all of it is a decimal integer that fits.
std::optional<std::int64_t> parse_integer(std::string_view text);

bool is_utf8(std::string_view text);

/// The length of the well-formed UTF-8 character that `text` starts with, or 0 if there is none.
std::size_t utf8_character_length(std::string_view text);

/// `text` made fit for a message: valid UTF-8, on one line, and cut after about `limit` bytes.
std::string excerpt(std::string_view text, std::size_t limit = 80);

/// A size as people read it, such as "1.5 MiB".
std::string show_size(std::size_t size);

}  // namespace penstock
