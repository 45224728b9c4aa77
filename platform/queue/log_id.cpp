#include "platform/queue/log_id.hpp"

#include <random>

namespace penstock {

std::int64_t new_log_id() {
    // Every mark stores one, so they are no longer than it takes to rule out a collision.
    constexpr std::int64_t highest = (std::int64_t{1} << 48) - 1;
    std::random_device source;
    return std::uniform_int_distribution<std::int64_t>(1, highest)(source);
}

}  // namespace penstock
