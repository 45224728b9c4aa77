#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "context/delivery/lane.hpp"

namespace penstock::context {

/// Tells a lane from an earlier one with the same key, whose late answers no longer count.
using lane_term = std::uint64_t;

struct assignment : task {
    lane_term term = 0;
};

struct lane_read {
    lane_term term = 0;
    parcel_query query;
};

/// One visit to the outbox. Its parts are done in this order, and all before the next is planned.
struct errand {
    settlement news;
    std::vector<subscription_key> to_release;
    std::vector<subscription_key> into_backoff;
    std::vector<subscription_key> out_of_backoff;
    std::vector<subscription_key> to_claim;
    std::vector<lane_read> reads;
};

/// All lanes in which something waits, for one process: which of them it holds, which need a turn,
/// and what they add up to. Like a lane, it has no I/O and no clock, nor a lock.
class roster {
public:
    /// `is_shared` if other processes use the outbox.
    roster(const delivery_options& options, bool is_shared, std::uint32_t seed)
        : options_(options), is_shared_(is_shared), seed_(seed) {}
    roster(const roster&) = delete;
    roster& operator=(const roster&) = delete;

    void note_posted(std::span<const notification> items, const std::vector<bool>& added);
    std::int64_t queue_size() const { return queue_size_; }
    bool empty() const { return slots_.empty(); }

    std::vector<assignment> start(moment now);
    /// When to call `start`. It may lie in the past.
    std::optional<time_point> next_start() const;

    /// Calls `tell` with the lane and the settlement, unless the lane has been lost since.
    void answer(const subscription_key& key, lane_term term, const auto& tell) {
        if (const auto found = slots_.find(key);
            found != slots_.end() && found->second.term == term) {
            tell(found->second.work, news_);
            review(found);
        }
    }

    bool has_errand() const { return !news_.empty() || !to_claim_.empty() || !to_read_.empty(); }
    /// `with_survey` promises a call of `surveyed` before the next such plan.
    /// Lanes that are empty are given up before a survey or a renewal.
    errand plan(bool with_survey, bool with_renewal = false);
    /// What is left to do at a clean stop.
    errand plan_to_leave();

    void surveyed(std::span<const lane_report> reports);
    /// It may deliver these lanes until `until`.
    void claimed(std::span<const subscription_key> lanes, time_point until);
    /// The same, and it has lost all others.
    void renewed(std::span<const subscription_key> lanes, time_point until);

private:
    struct slot {
        lane work;
        lane_term term = 0;
        /// Empty unless this process holds it. Then `work` only counts.
        std::optional<time_point> held_until;
        /// Whether the outbox has it as being in back-off.
        bool is_flagged = false;
        /// Its part of the queue's size.
        std::int64_t counted = 0;
        /// Its entry in `agenda_`.
        std::optional<time_point> due;
    };
    using position = std::map<subscription_key, slot>::iterator;

    position find_or_add(const subscription_key& key);
    void remove(position gone);
    /// Brings all that depends on a lane up to date. It may remove the lane.
    void review(position changed);
    void schedule(position changed, std::optional<time_point> due);
    void release_idle(errand& next);
    void plan_survey(errand& next);
    void take_report(position surveyed, const lane_report* report);

    delivery_options options_;
    bool is_shared_;
    std::uint32_t seed_;
    lane_term last_term_ = 0;
    std::map<subscription_key, slot> slots_;
    std::int64_t queue_size_ = 0;

    std::set<std::pair<time_point, subscription_key>> agenda_;
    settlement news_;
    std::set<subscription_key> to_claim_;
    std::set<subscription_key> to_read_;
    /// What the survey says of these is out of date.
    std::set<subscription_key> released_during_survey_;
    /// Where the last turn of reads ended.
    subscription_key last_read_;
};

}  // namespace penstock::context
