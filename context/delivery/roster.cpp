#include "context/delivery/roster.hpp"

#include <utility>

namespace penstock::context {
namespace {

/// So that with thousands of lanes, settling and renewing still get their turns.
constexpr std::size_t reads_per_errand = 128;
constexpr time_point at_once{};

}  // namespace

void roster::note_posted(std::span<const notification> items, const std::vector<bool>& added) {
    std::set<subscription_key> changed;
    for (std::size_t i = 0; i < items.size(); ++i) {
        if (added[i]) {
            const auto& key = items[i].lane;
            // A lane that another process is known to hold is left to the surveys.
            if (!slots_.contains(key)) {
                to_claim_.insert(key);
            }
            find_or_add(key)->second.work.note_posted(items[i].subject);
            changed.insert(key);
        }
    }
    for (const auto& key : changed) {
        review(slots_.find(key));
    }
}

std::vector<assignment> roster::start(moment now) {
    std::vector<assignment> all;
    while (!agenda_.empty() && agenda_.begin()->first <= now.steady) {
        const auto found = slots_.find(agenda_.begin()->second);
        auto& each = found->second;
        // If the lease may have run out, the renewal gives it its next turn.
        if (each.held_until <= now.steady) {
            schedule(found, std::nullopt);
            continue;
        }
        auto tasks = each.work.start(now);
        for (auto& next : tasks) {
            all.push_back({std::move(next), each.term});
        }
        // A read for each probe finds what other processes have posted to a lane in back-off.
        if (is_shared_ && !tasks.empty() && each.work.is_backing_off()) {
            each.work.suspect_more();
        }
        schedule(found, each.work.next_start(now.steady));
    }
    return all;
}

std::optional<time_point> roster::next_start() const {
    return agenda_.empty() ? std::nullopt : std::optional(agenda_.begin()->first);
}

errand roster::plan(bool with_survey, bool with_renewal) {
    errand next{.news = std::exchange(news_, {}), .to_claim = {to_claim_.begin(), to_claim_.end()}};
    to_claim_.clear();
    while (!to_read_.empty() && next.reads.size() < reads_per_errand) {
        const auto after = to_read_.upper_bound(last_read_);
        last_read_ = to_read_.extract(after == to_read_.end() ? to_read_.begin() : after).value();
        auto& each = slots_.at(last_read_);
        next.reads.push_back({each.term, each.work.begin_read()});
    }
    if (with_survey || with_renewal) {
        release_idle(next);
    }
    if (with_survey) {
        plan_survey(next);
    }
    return next;
}

errand roster::plan_to_leave() {
    errand last{.news = std::exchange(news_, {})};
    for (const auto& [key, each] : slots_) {
        if (each.held_until) {
            last.to_release.push_back(key);
        }
    }
    return last;
}

void roster::surveyed(std::span<const lane_report> reports) {
    std::map<subscription_key, const lane_report*> by_lane;
    for (const auto& each : reports) {
        if (!released_during_survey_.contains(each.lane)) {
            by_lane.emplace(each.lane, &each);
            find_or_add(each.lane);
        }
    }
    for (auto next = slots_.begin(); next != slots_.end();) {
        const auto current = next++;
        if (!released_during_survey_.contains(current->first)) {
            const auto report = by_lane.find(current->first);
            take_report(current, report == by_lane.end() ? nullptr : report->second);
        }
    }
}

void roster::claimed(std::span<const subscription_key> lanes, time_point until) {
    for (const auto& key : lanes) {
        const auto found = find_or_add(key);
        found->second.held_until = until;
        found->second.is_flagged = false;
        to_claim_.erase(key);
        review(found);
    }
}

void roster::renewed(std::span<const subscription_key> lanes, time_point until) {
    const std::set<subscription_key> kept(lanes.begin(), lanes.end());
    for (auto next = slots_.begin(); next != slots_.end();) {
        const auto each = next++;
        if (!each->second.held_until) {
            continue;
        }
        if (kept.contains(each->first)) {
            each->second.held_until = until;
            schedule(each, at_once);
        } else {
            remove(each);
        }
    }
}

roster::position roster::find_or_add(const subscription_key& key) {
    if (const auto found = slots_.find(key); found != slots_.end()) {
        return found;
    }
    const auto term = ++last_term_;
    const auto seed = seed_ + static_cast<std::uint32_t>(term);
    return slots_.emplace(key, slot{.work = lane(key, options_, seed), .term = term}).first;
}

void roster::remove(position gone) {
    queue_size_ -= gone->second.counted;
    schedule(gone, std::nullopt);
    to_claim_.erase(gone->first);
    to_read_.erase(gone->first);
    slots_.erase(gone);
}

void roster::review(position changed) {
    auto& [key, each] = *changed;
    // A shared lane is kept until the next survey, which spares a busy one most of its claims.
    if (!is_shared_ && each.work.is_idle()) {
        remove(changed);
        return;
    }
    const bool is_left_out = each.held_until ? each.work.is_troubled() : each.is_flagged;
    const auto size = is_left_out ? 0 : each.work.size();
    queue_size_ += size - std::exchange(each.counted, size);
    if (!each.held_until) {
        return;
    }
    schedule(changed, at_once);
    if (each.work.wants_to_read()) {
        to_read_.insert(key);
    } else {
        to_read_.erase(key);
    }
}

void roster::schedule(position changed, std::optional<time_point> due) {
    auto& [key, each] = *changed;
    if (each.due == due) {
        return;
    }
    if (each.due) {
        agenda_.erase({*each.due, key});
    }
    if (due) {
        agenda_.emplace(*due, key);
    }
    each.due = due;
}

void roster::release_idle(errand& next) {
    for (auto rest = slots_.begin(); rest != slots_.end();) {
        const auto current = rest++;
        if (const auto& [key, each] = *current; each.held_until && each.work.is_idle()) {
            next.to_release.push_back(key);
            released_during_survey_.insert(key);
            remove(current);
        }
    }
}

void roster::plan_survey(errand& next) {
    released_during_survey_.clear();
    for (auto& [key, each] : slots_) {
        each.work.begin_count();
        if (each.held_until && each.is_flagged != each.work.is_troubled()) {
            each.is_flagged = !each.is_flagged;
            (each.is_flagged ? next.into_backoff : next.out_of_backoff).push_back(key);
        }
    }
}

void roster::take_report(position surveyed, const lane_report* report) {
    auto& [key, each] = *surveyed;
    const auto waiting = report == nullptr ? 0 : report->waiting;
    if (waiting) {
        each.work.end_count(*waiting);
    }
    if (each.held_until) {
        if (each.work.is_backing_off()) {
            return;
        }
        if (!waiting) {
            each.work.suspect_more();
        }
    } else if (report == nullptr && each.work.size() == 0) {
        remove(surveyed);
        return;
    } else {
        each.is_flagged = !waiting;
        if (report == nullptr || !report->is_leased) {
            to_claim_.insert(key);
        }
    }
    review(surveyed);
}

}  // namespace penstock::context
