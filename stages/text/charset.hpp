#pragma once

#include <string>
#include <string_view>

/// Character sets: their names, and conversion to UTF-8.
namespace penstock::text {

inline constexpr const char* windows_1252 = "WINDOWS-1252";
inline constexpr std::string_view replacement_character = "\xef\xbf\xbd";

/// iconv's name for a label that browsers know, read as they read it: "latin1" and "ascii" mean
/// Windows-1252. Empty for any other label, so a file cannot choose one of iconv's exotic decoders.
std::string encoding_for_label(std::string_view label);

/// The charset parameter of a content type; empty if it has none.
std::string charset_parameter(std::string_view content_type);

/// The value in the first `name=value` of `text`, quoted or not; empty if there is none.
std::string_view assigned_value(std::string_view text, std::string_view name);

bool can_convert(const std::string& encoding);

/// What is no character in `encoding` becomes U+FFFD. Throws bad_input unless it can_convert.
std::string to_utf8(std::string_view content, const std::string& encoding);

}  // namespace penstock::text
