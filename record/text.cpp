#include "record/text.hpp"

#include <array>
#include <charconv>

#include <absl/hash/hash.h>
#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <fmt/core.h>

namespace penstock {

std::size_t text_hash::operator()(std::string_view text) const {
    return absl::Hash<absl::string_view>()({text.data(), text.size()});
}

std::string_view trim(std::string_view text) {
    const auto inner = absl::StripAsciiWhitespace({text.data(), text.size()});
    return {inner.data(), inner.size()};
}

bool equals_ignoring_case(std::string_view a, std::string_view b) {
    return absl::EqualsIgnoreCase({a.data(), a.size()}, {b.data(), b.size()});
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

// is_utf8 is in json_check.cpp, the one file that pays for simdjson's header.

std::size_t utf8_character_length(std::string_view text) {
    for (std::size_t length = 1; length <= 4 && length <= text.size(); ++length) {
        if (is_utf8(text.substr(0, length))) {
            return length;
        }
    }
    return 0;
}

std::string excerpt(std::string_view text, std::size_t limit) {
    std::string shown;
    while (!text.empty() && shown.size() < limit) {
        const auto length = utf8_character_length(text);
        const auto first = static_cast<unsigned char>(text.front());
        if (length == 0 || first < ' ' || first == 0x7f) {
            shown += fmt::format("\\x{:02x}", first);
            text.remove_prefix(1);
        } else {
            shown += text.substr(0, length);
            text.remove_prefix(length);
        }
    }
    return text.empty() ? shown : shown + "...";
}

std::string show_size(std::size_t size) {
    constexpr std::array units{"bytes", "KiB", "MiB", "GiB"};
    auto amount = static_cast<double>(size);
    std::size_t unit = 0;
    for (; amount >= 1024 && unit + 1 < units.size(); ++unit) {
        amount /= 1024;
    }
    return fmt::format("{:.4g} {}", amount, units.at(unit));
}

}  // namespace penstock
