#pragma once

#include <sys/eventfd.h>

#include <cerrno>
#include <system_error>

#include "platform/file_descriptor.hpp"

namespace penstock {

/// Wakes a thread that waits in poll(2): its descriptor is readable from `ring` until `clear`.
class bell {
public:
    bell() : file_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
        if (file_.get() < 0) {
            throw std::system_error(errno, std::generic_category(), "cannot make an eventfd");
        }
    }

    int descriptor() const { return file_.get(); }
    void ring() const { eventfd_write(file_.get(), 1); }

    void clear() const {
        eventfd_t rings = 0;
        eventfd_read(file_.get(), &rings);
    }

private:
    file_descriptor file_;
};

}  // namespace penstock
