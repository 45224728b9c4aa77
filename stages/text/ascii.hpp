#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "record/text.hpp"

/// Character tests for markup and labels. Those of <cctype> depend on the locale.
namespace penstock::text {

constexpr bool is_ascii(char c) {
    return static_cast<unsigned char>(c) < 0x80;
}

constexpr bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

constexpr bool is_letter_or_digit(char c) {
    return is_letter(c) || (c >= '0' && c <= '9');
}

constexpr bool is_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

inline std::string lower_case(std::string_view text) {
    std::string lower(text);
    std::ranges::transform(lower, lower.begin(), [](char c) {
        return is_letter(c) ? static_cast<char>(c | ('a' - 'A')) : c;
    });
    return lower;
}

inline bool starts_ignoring_case(std::string_view text, std::string_view prefix) {
    return equals_ignoring_case(text.substr(0, prefix.size()), prefix);
}

/// Whether `word` is one of the words of `list`, which has single spaces between them.
inline bool is_listed(std::string_view word, std::string_view list) {
    while (!list.empty()) {
        const auto length = std::min(list.find(' '), list.size());
        if (list.substr(0, length) == word) {
            return true;
        }
        list.remove_prefix(std::min(length + 1, list.size()));
    }
    return false;
}

/// Removes and returns what comes before `end`, or everything. `end` is removed too.
inline std::string_view take_until(std::string_view& text, std::string_view end) {
    const auto taken = text.substr(0, text.find(end));
    text.remove_prefix(std::min(taken.size() + end.size(), text.size()));
    return taken;
}

}  // namespace penstock::text
