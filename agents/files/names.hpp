#pragma once

#include <string>
#include <string_view>

/// A path here is the bytes that the file system gives, relative to the crawled folder.
namespace penstock::files {

std::string join(std::string_view folder, std::string_view name);

/// `path` as valid UTF-8, and different for every path. A name that is UTF-8 stays as it is. Any
/// other has its stray bytes and `%` percent-encoded and `./` put before it, which no real path
/// holds: `old/./caf%E9.txt`.
std::string printable(std::string_view path);

/// `printable(path)`; where that is too long for an id, `../HASH/NAME`, which no path is either.
std::string record_id(std::string_view path);

/// The last name of `printable(path)`.
std::string printable_name(std::string_view path);

/// `path` on one line, and cut if it is very long.
std::string for_message(std::string_view path);

/// `path` with U+FFFD for each byte that is not UTF-8, so that patterns see it as one character.
std::string matchable(std::string_view path);

}  // namespace penstock::files
