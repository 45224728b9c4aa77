#pragma once

#include <filesystem>
#include <memory>
#include <stop_token>
#include <string_view>

#include "platform/executor.hpp"

/// Where the `file` target writes.
namespace penstock::stages {

/// How long a writer waits for others: for a lock, or for the reader of a pipe.
struct patience {
    time_point deadline = time_point::max();
    std::stop_token stop;

    /// Throws std::runtime_error with `complaint` if the time is up.
    void check(const char* complaint) const;
};

/// Takes whole lines, and keeps them apart from those of other writers.
class line_sink {
public:
    virtual ~line_sink() = default;

    /// Writes `lines`, each with its newline, and removes from their front what has been
    /// delivered. Throws std::runtime_error, unless that is all of them.
    virtual void append(std::string_view& lines, const patience& wait) = 0;
};

/// A regular file, which is created with its folders. Throws std::runtime_error.
std::unique_ptr<line_sink> open_line_file(const std::filesystem::path& path);

/// A named pipe or a device. Throws std::runtime_error.
std::unique_ptr<line_sink> open_line_stream(const std::filesystem::path& path);

std::unique_ptr<line_sink> open_standard_output();

/// Waits for the exclusive flock(2) lock, which ends when the file is closed.
void lock_file(int file, const patience& wait);

/// Waits until what was written is on disk, if the file is of a kind that has one.
void sync_file(int file);

[[noreturn]] void throw_errno(const char* action);

}  // namespace penstock::stages
