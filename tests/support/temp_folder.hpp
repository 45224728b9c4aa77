#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>
#include <system_error>

namespace penstock::testing {

/// A new, empty folder that goes away with the test.
class temp_folder {
public:
    temp_folder() {
        std::string pattern = std::filesystem::temp_directory_path() / "penstock-test-XXXXXX";
        if (mkdtemp(pattern.data()) == nullptr) {
            throw std::system_error(errno, std::generic_category(), pattern);
        }
        path_ = pattern;
    }
    temp_folder(const temp_folder&) = delete;
    temp_folder& operator=(const temp_folder&) = delete;
    ~temp_folder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::filesystem::path& path() const { return path_; }

private:
    std::filesystem::path path_;
};

}  // namespace penstock::testing
