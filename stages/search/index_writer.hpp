#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string_view>

#include "pipeline/stage.hpp"
#include "platform/store/group_commit.hpp"
#include "platform/store/sqlite.hpp"
#include "stages/search/selection.hpp"

namespace penstock::search {

/// Writes records to one index, on a thread of its own, and is its fence.
class index_writer {
public:
    /// The process's one writer for that file, so that stages share transactions instead of
    /// waiting for each other's lock. Creates the file if need be. Throws sqlite::error.
    static std::shared_ptr<index_writer> shared(const std::filesystem::path& file);

    explicit index_writer(const std::filesystem::path& file);

    /// Hands `call` back with its outcomes once they are durable. Its turn lasts for a quarter of
    /// its timeout, or 2 s at most. Ids that are left then are `unavailable`, which costs their
    /// records no attempt.
    void write(stage_call call, selection chosen, callback<stage_call> done);

private:
    struct document;

    void write_batch(stage_call& call, const selection& chosen);
    /// Applies the records at `places`, which have one id, and stores what results from them all.
    void write_id(stage_call& call, std::span<const std::size_t> places, const document& before,
                  const selection& chosen);
    document load(std::int64_t number);
    /// Returns the row's number.
    std::int64_t store_row(std::string_view id, const document& state, const selection& chosen);
    void store_words(std::int64_t number, std::string_view id, const document& before,
                     const document& after);

    sqlite::database connection_;
    sqlite::statement find_;
    sqlite::statement load_;
    sqlite::statement insert_;
    sqlite::statement update_;
    sqlite::statement add_words_;
    sqlite::statement remove_words_;
    time_point overloaded_until_;
    /// Where the next overloaded call starts, as a share of its ids.
    double start_ = 0;
    sqlite::group_commit commits_;
};

}  // namespace penstock::search
