#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/flight.hpp"
#include "pipeline/plan.hpp"

namespace penstock {

/// Decides whether a failure at one step is the record's fault, and when to try again.
///
/// A stage that says `unavailable` is down. But a target that is down may also just time out, or
/// answer 500, as it would for a poison record. What tells them apart is that in an outage every
/// new record fails too.
class retries {
public:
    retries(retry_policy policy, bool is_target) : policy_(policy), is_target_(is_target) {}

    /// `call` numbers the calls of this step in the order that they started.
    void succeeded(std::uint64_t call);

    /// The pause before the next attempt, or nothing if the record has used up its attempts.
    std::optional<duration> failed(flight& victim, const outcome& result, std::uint64_t call,
                                   time_point now);

    bool looks_down() const;

private:
    retry_policy policy_;
    bool is_target_;
    std::uint64_t last_good_call_ = 0;
    /// Records whose first attempt started after the last good call, and failed.
    std::size_t fresh_failures_ = 0;
};

}  // namespace penstock
