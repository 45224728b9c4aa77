#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace penstock::text {

bool is_gzip(std::string_view content);

/// What `packed` expands to, cut off after `limit` bytes. Throws bad_input if the part read is
/// damaged. Like gunzip, it joins members that follow each other and ignores padding after them.
std::string gunzip(std::string_view packed, std::size_t limit);

}  // namespace penstock::text
