#pragma once

#include <string>
#include <string_view>

namespace penstock::text {

/// Removes the block of settings that a Markdown file may start with, YAML between `---` lines or
/// TOML between `+++` lines, and returns its title. Empty if there is no block or no title.
std::string take_front_matter(std::string_view& markdown);

}  // namespace penstock::text
