#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "pipeline/assembly.hpp"
#include "pipeline/flight.hpp"
#include "pipeline/mailbox.hpp"
#include "pipeline/retries.hpp"
#include "pipeline/witness.hpp"

namespace penstock {

class paced_stage;
struct cache_lookup;

/// Feeds one async_stage: asks its cache, gathers flights into calls, times those out, and
/// retries.
class dispatcher {
public:
    struct listeners {
        /// Gets each flight whose step has ended: done, superseded by a fence, or failed for good.
        std::function<void(flight&, const outcome&)> ended;
        /// Asked after a failed attempt. If it says no, it has taken the flight back.
        std::function<bool(flight&)> wants_retry;
        /// The same after a miss in the cache.
        std::function<bool(flight&)> is_wanted;
    };

    dispatcher(const step& own, const mailbox& inbox, statistics& counts, const witness& watch,
               listeners tell);

    void add(flight& next);
    /// Starts as many calls as the stage allows.
    void dispatch();

    /// Whether a lookup is under way, or a call that has not timed out.
    bool is_calling() const { return !calls_.empty() || is_looking_up_; }
    bool is_target() const { return step_.plan.stage.is_target; }
    /// Whether its stage splits records, and has as many as it can work on.
    bool is_full_splitter() const {
        return step_.plan.stage.splits && unanswered_ + waiting_.size() >= limits_.calls;
    }

private:
    struct pending_call {
        std::vector<flight*> flights;
        timer deadline;
    };

    void wait_for_call(flight& next);
    void start_lookup();
    void on_lookup(const std::vector<flight*>& flights, std::vector<cache_lookup> found);
    void start_call();
    void take_result(flight& own, stage_call& answer, std::size_t index) const;
    void on_answer(std::uint64_t number, stage_call answer);
    void on_timeout(std::uint64_t number);
    void conclude(flight& tried, const outcome& result, std::uint64_t number);

    const step& step_;
    const mailbox& inbox_;
    statistics& counts_;
    const witness& witness_;
    listeners tell_;
    call_limits limits_;
    /// Null for any other stage.
    const paced_stage* paced_;
    timer next_turn_;
    retries retries_;
    flight_queue unlooked_;
    bool is_looking_up_ = false;
    flight_queue waiting_;
    std::map<std::uint64_t, pending_call> calls_;
    /// Includes calls that timed out, which go on using the stage until they are handed back.
    std::size_t unanswered_ = 0;
    std::uint64_t last_number_ = 0;
};

}  // namespace penstock
