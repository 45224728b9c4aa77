#pragma once

#include <sys/resource.h>

#include <cerrno>
#include <system_error>

namespace penstock::testing {

/// Lowers one of the process's limits, such as RLIMIT_NOFILE, for as long as it lives.
class resource_limit {
public:
    resource_limit(int resource, rlim_t value) : resource_(resource) {
        getrlimit(resource, &before_);
        const rlimit lowered{.rlim_cur = value, .rlim_max = before_.rlim_max};
        if (setrlimit(resource, &lowered) != 0) {
            throw std::system_error(errno, std::generic_category(), "setrlimit");
        }
    }
    resource_limit(const resource_limit&) = delete;
    resource_limit& operator=(const resource_limit&) = delete;
    ~resource_limit() { setrlimit(resource_, &before_); }

private:
    int resource_;
    rlimit before_{};
};

}  // namespace penstock::testing
