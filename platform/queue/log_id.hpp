#pragma once

#include <cstdint>

namespace penstock {

/// A random, positive value for `place::log`.
std::int64_t new_log_id();

}  // namespace penstock
