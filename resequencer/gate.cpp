#include "resequencer/gate.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include <absl/container/flat_hash_set.h>

#include "record/text.hpp"
#include "resequencer/gate_entry.hpp"

namespace penstock {

std::int64_t& ticket::stamp() {
    return entry_->stamp;
}

/// The table keeps each hash, so that it can grow and tidy itself without visiting the entries.
struct gate::entries {
    struct name {
        std::size_t hash;
        std::string_view id;
    };
    struct slot {
        std::size_t hash;
        std::unique_ptr<gate_entry> entry;
    };
    struct lookup {
        using is_transparent = void;

        std::size_t operator()(const auto& key) const { return key.hash; }
        bool operator()(const slot& a, const slot& b) const { return a.entry == b.entry; }
        bool operator()(const slot& a, const name& b) const {
            return a.hash == b.hash &&
                   std::string_view(a.entry->id.data(), a.entry->id.size()) == b.id;
        }
    };

    absl::flat_hash_set<slot, lookup, lookup> by_id;
};

gate::gate(gate_options options) : options_(options), entries_(std::make_unique<entries>()) {}

gate::~gate() = default;

bool gate::reserve(ticket& own, std::string_view id) {
    const entries::name wanted{text_hash()(id), id};
    auto found = entries_->by_id.find(wanted);
    const bool is_new = found == entries_->by_id.end();
    if (is_new) {
        auto entry = std::make_unique<gate_entry>();
        entry->id.assign(id.begin(), id.end());
        entry->hash = wanted.hash;
        found = entries_->by_id.insert({wanted.hash, std::move(entry)}).first;
    }
    own.entry_ = found->entry.get();
    ++own.entry_->tickets;
    return is_new;
}

void gate::recall(const ticket& own, mark stored) {
    own.entry_->take_newest_from(stored);
    own.entry_->passed = std::move(stored);
}

age gate::enroll(ticket& own, const record& item, const arrival& at,
                 std::vector<ticket*>& covered) const {
    auto& entry = *own.entry_;
    own.arrival_ = at.offset;
    own.partition_ = at.partition;
    own.op_ = item.op;
    own.has_own_seq_ = item.version.seq.has_value();
    own.has_own_epoch_ = own.has_own_seq_ || item.version.epoch != 0;
    entry.make_comparable(own, item.version, at);
    const auto moves = entry.newest ? entry.newest->moves : own.version_.moves;
    if (own.version_.moves >= moves) {
        const bool stays = own.version_.moves == moves && at.partition == entry.last_partition;
        entry.last_arrival = std::max(stays ? entry.last_arrival : 0, at.offset);
        entry.last_partition = at.partition;
    }
    if (!entry.newest || *entry.newest < own.version_) {
        entry.newest = own.version_;
        entry.newest_has_own_seq = own.has_own_seq_;
    }
    entry.stale_since = entry.stale_since.value_or(at.overtaken_since.value_or(at.now));

    const bool may_skip = options_.mode == resequence_mode::latest;
    own.covered_ = may_skip && at.overtaken_since.has_value();
    if (!own.covered_ && !entry.is_behind_whole(own)) {
        entry.join_line(own, may_skip, covered);
    }
    return entry.age_of(own);
}

bool gate::is_superseded(ticket& own, time_point now) const {
    auto& entry = *own.entry_;
    if (entry.writer == &own) {
        return false;
    }
    if (entry.was_overruled) {
        entry.compare_with_mark(own);
    }
    if (entry.is_behind_whole(own) || entry.is_settled(own)) {
        return true;
    }
    if (!own.covered_) {
        return entry.is_behind_highest(own) && entry.is_replay(own);
    }
    // A patch is never spared, since those before it may have been dropped. Nor is a tree that
    // may never be complete.
    if (own.op_ == operation::patch || own.lacks_parts || entry.is_behind_highest(own)) {
        return true;
    }
    const bool overdue = options_.max_staleness > duration::zero() &&
                         now - entry.stale_since.value_or(now) >= options_.max_staleness;
    if (overdue && entry.spared == nullptr) {
        entry.spared = &own;
        entry.stale_since = now;
    }
    return entry.spared != &own;
}

verdict gate::resequence(ticket& own, time_point now, wall_time date, brood offspring) const {
    auto& entry = *own.entry_;
    assert(entry.writer != &own);
    if (is_superseded(own, now)) {
        return verdict::superseded;
    }
    if (entry.is_behind_highest(own)) {
        return verdict::late;
    }
    own.waiting_ = !entry.has_turn(own);
    if (own.waiting_) {
        return verdict::wait;
    }
    if (own.op_ == operation::patch && !own.filtered && entry.cannot_be_patched()) {
        return verdict::baseless;
    }

    const bool writes =
        entry.raise_mark(own, std::move(offspring), date, options_.marks_may_be_missing);
    entry.writer = &own;
    own.in_line_.unlink();
    if (entry.spared == &own) {
        entry.spared = nullptr;
    } else {
        entry.stale_since = now;
    }
    return writes ? verdict::pass : verdict::withhold;
}

const std::optional<mark>& gate::mark_of(const ticket& own) {
    return own.entry_->passed;
}

const mark& gate::mark_set_by(const ticket& own) {
    return own.entry_->mark_set_by(own);
}

void gate::overrule(ticket& own, std::optional<mark> stored) {
    auto& entry = *own.entry_;
    assert(entry.writer == &own);
    if (stored && entry.newest < stored->highest) {
        entry.take_newest_from(*stored);
    }
    entry.passed = std::move(stored);
    entry.was_overruled = true;
    entry.writer = nullptr;
    // A lower version that has registered meanwhile is no longer late.
    const auto is_lower = [&](const ticket& other) { return other.version_ < own.version_; };
    entry.line.insert(std::ranges::find_if_not(entry.line, is_lower), own);
}

bool gate::settle(const ticket& own, child_names undeleted, bool is_complete) {
    auto& set = own.entry_->mark_set_by(own);
    std::ranges::sort(undeleted);
    const bool root_stays = std::erase(undeleted, "") > 0;
    const bool retracted = set.target == mark::state::retracting && !root_stays;
    set.target = retracted ? mark::state::absent : set.target;
    set.settled = own.in_parts && is_complete;
    const bool orphans_left = set.orphans != undeleted;
    set.orphans = std::move(undeleted);
    return retracted || orphans_left || set.settled;
}

void gate::finish(ticket& own, std::vector<ticket*>& woken) {
    auto& entry = *std::exchange(own.entry_, nullptr);
    own.in_line_.unlink();
    if (entry.writer == &own) {
        entry.writer = nullptr;
    }
    if (entry.spared == &own) {
        entry.spared = nullptr;
    }
    if (--entry.tickets == 0) {
        entries_->by_id.erase(entries::name{entry.hash, {entry.id.data(), entry.id.size()}});
        return;
    }
    for (auto* next : {entry.spared, entry.line.empty() ? nullptr : &entry.line.front()}) {
        if (next != nullptr && next->waiting_ && entry.writer == nullptr) {
            next->waiting_ = false;
            woken.push_back(next);
        }
    }
}

std::size_t gate::ids_in_flight() const {
    return entries_->by_id.size();
}

}  // namespace penstock
