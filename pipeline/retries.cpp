#include "pipeline/retries.hpp"

#include <algorithm>

namespace penstock {
namespace {

constexpr std::size_t failures_that_mean_an_outage = 8;

/// Doubles up to the limit. Up to a quarter is taken off, by the record's offset, so that records
/// which failed together do not return together.
duration backoff(const retry_policy& policy, const flight& victim) {
    const auto doublings = std::min<std::size_t>(victim.failures - 1, 20);
    const auto full = std::min(policy.backoff * (1L << doublings), policy.max_backoff);
    return std::max(duration(1), full - full * (victim.message().at.offset % 16) / 64);
}

}  // namespace

void retries::succeeded(std::uint64_t call) {
    if (call >= last_good_call_) {
        last_good_call_ = call;
        fresh_failures_ = 0;
    }
}

std::optional<duration> retries::failed(flight& victim, const outcome& result, std::uint64_t call,
                                        time_point now) {
    if (++victim.failures == 1) {
        victim.first_failure = now;
        fresh_failures_ += call > last_good_call_ ? 1 : 0;
    }
    const bool excused = result.result == outcome::kind::unavailable ||
                         (looks_down() && now - victim.first_failure < policy_.outage);
    if (!excused && ++victim.strikes >= policy_.attempts) {
        return std::nullopt;
    }
    return std::max(backoff(policy_, victim), result.retry_after);
}

bool retries::looks_down() const {
    return is_target_ && fresh_failures_ >= failures_that_mean_an_outage;
}

}  // namespace penstock
