#pragma once

#include <algorithm>
#include <chrono>

#include "platform/executor.hpp"

namespace penstock::kafka {

/// A time by which several calls must be over, or after which something is due.
class deadline {
public:
    /// One that has passed.
    deadline() = default;
    explicit deadline(duration limit) : end_(std::chrono::steady_clock::now() + limit) {}

    duration left() const {
        return std::max(duration{},
                        std::chrono::ceil<duration>(end_ - std::chrono::steady_clock::now()));
    }
    /// For librdkafka, where a timeout of 0 often has a meaning of its own.
    int timeout() const { return std::max(1, static_cast<int>(left().count())); }
    bool passed() const { return std::chrono::steady_clock::now() >= end_; }

private:
    time_point end_;
};

}  // namespace penstock::kafka
