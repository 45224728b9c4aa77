#include "platform/store/data_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <stdexcept>

#include <fmt/core.h>

namespace penstock {
namespace {

file_descriptor lock(const std::filesystem::path& folder) {
    std::error_code fault;
    std::filesystem::create_directories(folder, fault);
    if (fault) {
        throw std::system_error(fault, "cannot create the data folder " + folder.string());
    }
    const auto path = folder / "lock";
    auto file = file_descriptor::open(path, O_RDWR | O_CREAT);
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK) {
            throw std::system_error(errno, std::generic_category(), "cannot lock " + path.string());
        }
        std::string holder;
        std::ifstream(path) >> holder;
        throw std::runtime_error(fmt::format(
            "the data folder {} is locked: it is in use by process {}; stop that one, or give "
            "this one its own --data-dir",
            folder.string(), holder));
    }
    std::filesystem::resize_file(path, 0);
    file.write_all(fmt::format("{}\n", getpid()));
    return file;
}

}  // namespace

data_folder::data_folder(std::filesystem::path path) : path_(std::move(path)), lock_(lock(path_)) {}

}  // namespace penstock
