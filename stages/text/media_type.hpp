#pragma once

#include <string>
#include <string_view>

namespace penstock::text {

/// How much of a file's start `media_type` looks at.
inline constexpr std::size_t sniffed_size = 8192;

/// The type of a file, in lower case and without parameters. It comes from the `declared` content
/// type, else from the name's extension, else from the content. A signature such as PDF's overrules
/// a claim to be text. Never empty: what nothing tells about is "text/plain".
std::string media_type(std::string_view declared, std::string_view name, std::string_view content);

/// False for types whose bytes are not for reading, even where they are all ASCII, as in
/// PostScript.
bool may_be_plain_text(std::string_view type);

}  // namespace penstock::text
