#pragma once

#include <chrono>
#include <cstddef>

#include "platform/executor.hpp"

namespace penstock::context {

struct forwarding_options {
    bool enabled = true;
    duration timeout = std::chrono::seconds(5);
    /// For one request.
    std::size_t max_calls = 100;
};

}  // namespace penstock::context
