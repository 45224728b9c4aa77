#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "platform/store/sqlite.hpp"
#include "stages/search/snippets.hpp"

namespace penstock::search {

/// The data folder has no index of that name. The message names those that it has.
class unknown_index : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

struct hit {
    std::string id;
    /// BM25; higher is better. 0 where no words were given.
    double score = 0;
    /// On one line, like the snippet. Empty if the document has none.
    std::string title;
    std::string snippet;
    std::int64_t seq = 0;
    std::int64_t epoch = 0;
    /// The text of a JSON object, as it was written.
    std::string attributes;
};

struct results {
    /// How many documents match, on all pages.
    std::int64_t total = 0;
    std::vector<hit> hits;
};

/// The indexes in a data folder, sorted. None if the folder does not exist.
std::vector<std::string> index_names(const std::filesystem::path& data_dir);

/// Searches one index, from any process, whether its writer is running, has stopped or was killed.
/// Each call sees all that was written before it and never waits for the writer. Calls block, are
/// for one thread at a time, and throw sqlite::error if the file cannot be read.
class index_reader {
public:
    /// `name` may be anything that a user sent. Throws unknown_index.
    index_reader(const std::filesystem::path& data_dir, std::string_view name);

    std::int64_t count();

    /// The documents that have all of `words`, best first; with blank `words`, all of them by id.
    /// "Quoted words" are a phrase, and `word*` is a prefix. No text is an error. Throws bad_input
    /// if the hits are to have attributes, and those come to more than 64 MiB.
    results search(std::string_view words, std::size_t limit, std::size_t offset = 0,
                   const highlight& marks = {}, bool with_attributes = true);

private:
    std::vector<hit> read_page(sqlite::statement::rows page, const query& wanted,
                               const highlight& marks, bool with_attributes);

    sqlite::database connection_;
    snippet_maker snippets_;
    sqlite::statement count_all_;
    sqlite::statement page_of_all_;
    sqlite::statement count_matches_;
    sqlite::statement page_of_matches_;
    sqlite::statement document_;
};

}  // namespace penstock::search
