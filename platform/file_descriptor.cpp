#include "platform/file_descriptor.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace penstock {

file_descriptor::~file_descriptor() {
    if (handle_ >= 0) {
        close(handle_);
    }
}

file_descriptor file_descriptor::open(const std::filesystem::path& path, int flags) {
    const int handle = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
    if (handle < 0) {
        const int code = errno;
        throw std::system_error(code, std::generic_category(), "cannot open " + path.string());
    }
    return file_descriptor(handle);
}

std::size_t file_descriptor::read_some(std::span<char> buffer) const {
    while (true) {
        if (const auto count = read(handle_, buffer.data(), buffer.size()); count >= 0) {
            return static_cast<std::size_t>(count);
        }
        if (errno != EINTR) {
            throw std::system_error(errno, std::generic_category(), "cannot read");
        }
    }
}

void file_descriptor::write_all(std::string_view content) const {
    while (!content.empty()) {
        if (const auto count = write(handle_, content.data(), content.size()); count >= 0) {
            content.remove_prefix(static_cast<std::size_t>(count));
        } else if (errno != EINTR) {
            throw std::system_error(errno, std::generic_category(), "cannot write");
        }
    }
}

}  // namespace penstock
