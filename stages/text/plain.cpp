#include "stages/text/ascii.hpp"
#include "stages/text/encoding.hpp"
#include "stages/text/format.hpp"
#include "stages/text/layout.hpp"

namespace penstock::text {
namespace {

constexpr std::ptrdiff_t longest_title = 120;

bool starts_character(char byte) {
    return (static_cast<unsigned char>(byte) & 0xc0U) != 0x80;
}

/// The first line that is more than a rule or a comment's opening, if it is short. A script has
/// none.
std::string first_line_title(std::string_view text) {
    if (text.starts_with("#!")) {
        return "";
    }
    while (!text.empty()) {
        const auto line = trim(take_until(text, "\n"));
        if (std::ranges::any_of(line,
                                [](char c) { return is_letter_or_digit(c) || !is_ascii(c); })) {
            const bool is_short = std::ranges::count_if(line, starts_character) <= longest_title;
            return is_short ? as_title(line) : "";
        }
    }
    return "";
}

}  // namespace

std::optional<document> read_plain(const raw_file& file) {
    auto text = decode(file);
    if (!text) {
        return std::nullopt;
    }
    // The first line of JSON, CSS or a table says nothing about it.
    auto title = file.type == "text/plain" ? first_line_title(*text) : "";
    return document{.text = std::move(*text), .title = std::move(title)};
}

}  // namespace penstock::text
