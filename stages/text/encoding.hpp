#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "stages/text/format.hpp"

namespace penstock::text {

/// The file's characters, made `tidy`; empty if it is binary.
///
/// The encoding is the first of these that applies: the forced one; that of a byte-order mark;
/// UTF-16 by its looks; UTF-8 if it is valid, since declarations outlive conversions; the charset
/// declared by the sender, by `own_charset` (from inside the file) or by an XML declaration; UTF-8
/// with a few stray bytes; a guess.
std::optional<std::string> decode(const raw_file& file, std::string_view own_charset = {});

/// The first `size` bytes, converted just so far that ASCII markup in them can be recognised.
std::string readable_start(std::string_view content, std::size_t size);

/// Valid UTF-8 with LF line ends and no byte-order marks or colour codes. Other control characters
/// than tabs become spaces. A byte that is not UTF-8 is read as Windows-1252.
std::string tidy(std::string_view characters);

}  // namespace penstock::text
