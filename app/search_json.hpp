#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace penstock {

/// What goes around the matching words in a snippet.
inline constexpr std::string_view snippet_mark = "**";
inline constexpr std::size_t max_page_size = 10'000;

struct search_request {
    std::string index;
    std::string words;
    std::size_t limit = 10;
    std::size_t offset = 0;
    bool with_attributes = true;
};

/// A search, answered as the API and `search --json` do. Throws search::unknown_index.
std::string search_json(const std::filesystem::path& data_dir, const search_request& request);

/// The indexes in a data folder, as `GET /api/indexes` shows them.
std::string indexes_json(const std::filesystem::path& data_dir);

}  // namespace penstock
