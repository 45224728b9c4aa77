#pragma once

#include <span>
#include <string_view>

namespace penstock::console {

struct file {
    std::string_view name;
    std::string_view content;
};

/// The page, scripts, styles and icon of this folder. cmake/console.cmake writes the definition.
std::span<const file> files();

}  // namespace penstock::console
