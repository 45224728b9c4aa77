#pragma once

#include <string>
#include <string_view>

/// What can be told about bytes by looking at them. Encodings are given by iconv's names.
namespace penstock::text {

/// Whether there are more control bytes than the few that stray into text. UTF-16 counts as binary.
bool looks_binary(std::string_view content);

/// UTF-16 or UTF-32, by a byte-order mark, or UTF-16 by where its zero bytes lie. Otherwise empty.
std::string wide_encoding(std::string_view content);

/// Whether it is UTF-8 but for a few bytes, as when one editor of many used another encoding.
bool is_mostly_utf8(std::string_view content);

/// The likeliest encoding of text that is not Unicode: Windows-1252, unless there is evidence.
std::string guess_legacy_encoding(std::string_view content);

}  // namespace penstock::text
