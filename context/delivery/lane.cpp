#include "context/delivery/lane.hpp"

#include <algorithm>
#include <tuple>
#include <unordered_set>

#include <fmt/core.h>

namespace penstock::context {
namespace {

/// Whether the answer holds for whatever else is sent: no connection, or a wish for a pause.
bool concerns_all(const attempt& result) {
    return result.retry_after > duration::zero() ||
           (result.result == outcome::kind::unavailable && result.code < 500);
}

}  // namespace

void lane::note_posted(const std::string& subject) {
    ++past_window_;
    ++posted_during_read_;
    ++posted_during_count_;
    has_more_ = has_more_ || std::ranges::none_of(window_, [&](const auto& each) {
                    return each.is_stuck() && each.item->subject == subject;
                });
}

void lane::begin_count() {
    posted_during_count_ = 0;
    held_during_count_ = std::ssize(window_);
}

void lane::end_count(std::int64_t waiting) {
    const auto surely_unread = std::min(posted_during_count_, posted_during_read_);
    past_window_ = std::max(waiting + posted_during_count_ - held_during_count_, surely_unread);
    has_more_ = has_more_ || (past_window_ > 0 && !is_backing_off());
}

bool lane::wants_to_read() const {
    if (!has_more_ || is_reading_) {
        return false;
    }
    // A read first lets go of those behind a stuck one, so they take no room.
    std::unordered_set<std::string_view> stuck;
    std::size_t flowing = 0;
    std::size_t bytes = 0;
    for (const auto& each : window_) {
        if (each.is_stuck()) {
            stuck.insert(each.item->subject);
            bytes += each.size;
        } else if (!stuck.contains(each.item->subject)) {
            ++flowing;
            bytes += each.size;
        }
    }
    const auto held = flowing + stuck.size();
    const bool has_room = held < 2 || (held < window_count && bytes < window_bytes);
    return has_room && flowing <= (is_backing_off() ? 0 : window_count / 2);
}

parcel_query lane::begin_read() {
    parcel_query wanted{.lane = key_};
    for (const auto& each : window_) {
        if (each.is_stuck()) {
            wanted.except_subjects.push_back(each.item->subject);
        }
    }
    past_window_ += static_cast<std::int64_t>(std::erase_if(window_, [&](const auto& each) {
        return !each.is_head && std::ranges::count(wanted.except_subjects, each.item->subject) > 0;
    }));
    wanted.except_ids.reserve(window_.size());
    for (const auto& each : window_) {
        wanted.except_ids.push_back(each.item->id);
    }
    wanted.count = window_count - window_.size();
    wanted.bytes = window_bytes - std::min(bytes_held(), window_bytes - 1);

    is_reading_ = true;
    has_more_ = false;
    read_skips_subjects_ = !wanted.except_subjects.empty();
    posted_during_read_ = 0;
    return wanted;
}

void lane::end_read(parcel_batch batch) {
    is_reading_ = false;
    has_more_ = has_more_ || batch.has_more;
    held_during_count_ += std::ssize(batch.items);
    const bool saw_all = !batch.has_more && !read_skips_subjects_;
    past_window_ = std::max({saw_all ? 0 : past_window_ - std::ssize(batch.items),
                             posted_during_read_, std::int64_t{batch.has_more ? 1 : 0}});

    std::unordered_set<std::string_view> subjects;
    for (const auto& each : window_) {
        subjects.insert(each.item->subject);
    }
    for (auto& each : batch.items) {
        auto& next = window_.emplace_back();
        next.item = std::make_shared<const notification>(std::move(each.content));
        next.size = each.size;
        next.posted = each.posted;
        next.failing_since = each.failing_since;
        next.is_head = subjects.insert(next.item->subject).second;
        if (!next.item->defect.empty()) {
            next.verdict = next.item->defect;
        }
    }
}

std::vector<task> lane::start(moment now) {
    std::vector<task> tasks;
    auto under_way = attempts_under_way();
    const bool may_send = now.steady >= paused_until_;
    for (auto& each : window_) {
        if (!each.is_ready(now.steady)) {
            continue;
        }
        if (each.verdict) {
            each.is_under_way = true;
            tasks.push_back({task::kind::bury, each.item, false, *each.verdict});
        } else if (may_send && !is_backing_off() && under_way < options_->concurrency) {
            ++under_way;
            tasks.push_back(begin_attempt(each, now));
        }
    }
    if (may_send && is_backing_off() && under_way == 0 && now.steady >= next_probe_) {
        if (auto* probe = choose_probe(now)) {
            tasks.push_back(begin_attempt(*probe, now));
        }
    }
    return tasks;
}

std::optional<time_point> lane::next_start(time_point now) const {
    const auto open_from = is_backing_off() ? std::max(paused_until_, next_probe_) : paused_until_;
    std::optional<time_point> first;
    for (const auto& each : window_) {
        const auto due = each.verdict ? each.not_before : std::max(each.not_before, open_from);
        if (each.is_head && !each.is_under_way && due > now) {
            first = std::min(first.value_or(due), due);
        }
    }
    return first;
}

void lane::attempted(const std::string& id, const attempt& result, moment now, settlement& news) {
    const auto found = find(id);
    if (found == window_.end()) {
        return;
    }
    found->is_under_way = false;
    if (result.ok()) {
        finish(found, news);
        recover();
    } else if (result.result == outcome::kind::failed) {
        found->verdict = result.reason;
        recover();
    } else {
        fail(*found, result, now, news);
    }
}

void lane::unwanted(const std::string& id, moment now, settlement& news) {
    if (const auto found = find(id); found != window_.end()) {
        finish(found, news);
    }
    // The others are asked about at once, and go the same way.
    doubtful_until_ = now.date;
    recover();
    paused_until_ = {};
    for (auto& each : window_) {
        each.not_before = {};
    }
}

void lane::buried(const std::string& id, settlement& news) {
    if (const auto found = find(id); found != window_.end()) {
        finish(found, news);
    }
}

void lane::postponed(const std::string& id, moment now) {
    if (const auto found = find(id); found != window_.end()) {
        found->is_under_way = false;
        found->not_before = now.steady + pause_after(++found->setbacks);
    }
}

std::int64_t lane::size() const {
    return past_window_ +
           std::ranges::count_if(window_, [](const auto& each) { return !each.verdict; });
}

bool lane::is_troubled() const {
    return is_backing_off() || std::ranges::any_of(window_, &entry::is_stuck);
}

lane::position lane::find(const std::string& id) {
    return std::ranges::find_if(
        window_, [&](const auto& each) { return each.is_under_way && each.item->id == id; });
}

std::size_t lane::bytes_held() const {
    std::size_t bytes = 0;
    for (const auto& each : window_) {
        bytes += each.size;
    }
    return bytes;
}

std::size_t lane::attempts_under_way() const {
    return static_cast<std::size_t>(std::ranges::count_if(
        window_, [](const auto& each) { return each.is_under_way && !each.verdict; }));
}

/// One that is due for its last attempt, or else the one whose turn is longest ago.
lane::entry* lane::choose_probe(moment now) {
    const auto rank = [&](const entry& each) {
        return std::tuple(!is_overdue(each, now.date), each.not_before);
    };
    entry* best = nullptr;
    for (auto& each : window_) {
        if (each.is_ready(now.steady) && (best == nullptr || rank(each) < rank(*best))) {
            best = &each;
        }
    }
    return best;
}

task lane::begin_attempt(entry& next, moment now) {
    next.is_under_way = true;
    next.is_probe = is_backing_off();
    if (next.is_probe || next.failing_since) {
        // Another process, with a clock that is ahead, may have posted it.
        doubtful_until_ = std::max({doubtful_until_, now.date, next.posted});
    }
    return {.action = next.posted <= doubtful_until_ ? task::kind::ask_then_send : task::kind::send,
            .item = next.item,
            .is_first = !next.failing_since};
}

void lane::fail(entry& failed, const attempt& result, moment now, settlement& news) {
    const auto since = failing_since(failed, now.date);
    if (!failed.failing_since) {
        failed.failing_since = since;
        news.failing.emplace_back(failed.item->id, since);
    }
    const bool is_news = !is_backing_off() && (!failed.is_singled_out || concerns_all(result));
    if (is_news || (is_backing_off() && failed.is_probe)) {
        next_probe_ = now.steady + pause_after(++setbacks_);
        down_since_ = down_since_.value_or(since);
    }
    paused_until_ =
        std::max(paused_until_, now.steady + std::min(result.retry_after, options_->max_backoff));

    if (is_overdue(failed, now.date)) {
        failed.verdict = fmt::format("given up after failing for {} s: {}",
                                     (now.date - since) / std::chrono::seconds(1), result.reason);
        // At one probe for each pause, a dead receiver's backlog would never end.
        next_probe_ = now.steady;
    } else {
        failed.not_before = now.steady + pause_after(++failed.setbacks);
    }
}

void lane::recover() {
    setbacks_ = 0;
    down_since_.reset();
    for (auto& each : window_) {
        each.is_singled_out = each.failing_since.has_value();
    }
}

void lane::finish(position done, settlement& news) {
    news.finished.push_back(done->item->id);
    has_more_ = has_more_ || done->is_stuck();
    const auto next = std::find_if(done + 1, window_.end(), [&](const auto& each) {
        return each.item->subject == done->item->subject;
    });
    if (next != window_.end()) {
        next->is_head = true;
    }
    window_.erase(done);
}

/// Waiting for a receiver that is down counts as failing.
wall_time lane::failing_since(const entry& subject, wall_time now) const {
    return subject.failing_since.value_or(
        down_since_ ? std::min(std::max(subject.posted, *down_since_), now) : now);
}

bool lane::is_overdue(const entry& subject, wall_time now) const {
    return now - failing_since(subject, now) >= options_->give_up_after;
}

/// Doubles up to the cap, less up to a quarter, so that lanes that failed together drift apart.
duration lane::pause_after(int setbacks) {
    auto pause = std::max(options_->backoff, duration(1));
    for (; setbacks > 1 && pause < options_->max_backoff; --setbacks) {
        pause *= 2;
    }
    pause = std::min(pause, options_->max_backoff);
    return pause -
           duration(std::uniform_int_distribution<duration::rep>(0, pause.count() / 4)(random_));
}

}  // namespace penstock::context
