#include "stages/file/line_sink.hpp"

#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace penstock::stages {

void patience::check(const char* complaint) const {
    if (stop.stop_requested() || std::chrono::steady_clock::now() >= deadline) {
        throw std::runtime_error(complaint);
    }
}

void lock_file(int file, const patience& wait) {
    // A blocking flock could be neither timed out nor stopped.
    while (flock(file, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK && errno != EINTR) {
            throw_errno("cannot lock");
        }
        wait.check("another writer holds its lock");
        std::this_thread::sleep_for(duration(1));
    }
}

void sync_file(int file) {
    if (fdatasync(file) != 0 && errno != EINVAL) {
        throw_errno("cannot sync");
    }
}

void throw_errno(const char* action) {
    throw std::system_error(errno, std::generic_category(), action);
}

}  // namespace penstock::stages
