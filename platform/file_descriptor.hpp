#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string_view>
#include <utility>

namespace penstock {

/// An open file, closed with its owner. Failures throw std::system_error.
class file_descriptor {
public:
    explicit file_descriptor(int owned = -1) : handle_(owned) {}
    file_descriptor(file_descriptor&& other) noexcept : handle_(std::exchange(other.handle_, -1)) {}
    file_descriptor& operator=(file_descriptor&& other) noexcept {
        std::swap(handle_, other.handle_);
        return *this;
    }
    ~file_descriptor();

    /// `flags` as for open(2).
    static file_descriptor open(const std::filesystem::path& path, int flags);

    int get() const { return handle_; }

    /// Reads what is there, up to the size of `buffer`. Returns 0 at the end.
    std::size_t read_some(std::span<char> buffer) const;
    void write_all(std::string_view content) const;

private:
    int handle_;
};

}  // namespace penstock
