#pragma once

#include <filesystem>

#include "platform/file_descriptor.hpp"

namespace penstock {

/// The folder of the embedded queue, store and indexes, locked against every other process for as
/// long as this lives. The kernel drops the lock when the process dies, however it dies.
class data_folder {
public:
    /// Creates it if need be. Throws std::runtime_error, naming the process that holds it.
    explicit data_folder(std::filesystem::path path);

    const std::filesystem::path& path() const { return path_; }

private:
    std::filesystem::path path_;
    file_descriptor lock_;
};

}  // namespace penstock
