#include "resequencer/gate_entry.hpp"

#include <algorithm>
#include <iterator>
#include <stdexcept>
#include <utility>

namespace penstock {
namespace {

child_names united(const child_names& a, const child_names& b) {
    child_names all;
    std::ranges::set_union(a, b, std::back_inserter(all));
    return all;
}

child_names without(const child_names& all, const child_names& some) {
    child_names rest;
    std::ranges::set_difference(all, some, std::back_inserter(rest));
    return rest;
}

/// In the log, whatever their seqs.
bool lies_before(const version& a, const version& b) {
    return a.origin && b.origin &&
           std::pair(a.moves, a.origin->offset) < std::pair(b.moves, b.origin->offset);
}

bool is_from_earlier_life(const version& own, const version& other, std::int64_t present_log) {
    if (!own.origin || !other.origin) {
        return false;
    }
    const auto& ours = *own.origin;
    const auto& theirs = *other.origin;
    return ours.log != theirs.log && ours.log != present_log &&
           (theirs.log == present_log || ours.timestamp <= theirs.timestamp);
}

}  // namespace

bool gate_entry::covers(const ticket& later, const ticket& earlier) {
    return later.op_ != operation::patch && (later.has_own_seq_ || !earlier.has_own_seq_) &&
           (later.has_own_epoch_ || !earlier.has_own_epoch_) &&
           !((later.in_parts || earlier.was_dead) && later.version_ == earlier.version_);
}

void gate_entry::take_newest_from(const mark& stored) {
    newest = stored.highest;
    newest_has_own_seq = stored.highest.seq && !stored.borrows_seq;
}

void gate_entry::borrow(ticket& own, const version& known) {
    if (own.has_own_seq_ || lies_before(own.version_, known)) {
        return;
    }
    auto lent = follow(known, {.epoch = own.has_own_epoch_ ? own.version_.epoch : 0,
                               .origin = own.version_.origin});
    lent.moves = own.version_.moves;
    own.version_ = std::max(own.version_, lent);
}

void gate_entry::stay_behind(ticket& own, const version& known) {
    // Between partitions the order is a guess, for which a first arrival must not be lost.
    if (known < own.version_ && lies_before(own.version_, known) &&
        (own.was_dead || known.moves == own.version_.moves)) {
        own.version_.epoch = known.epoch;
        own.version_.seq = known.seq;
    }
}

void gate_entry::compare_with_mark(ticket& own) const {
    if (!passed) {
        return;
    }
    borrow(own, passed->whole.value_or(passed->highest));
    borrow(own, passed->highest);
    if (passed->borrows_seq || !passed->highest.seq) {
        stay_behind(own, passed->highest);
    }
}

void gate_entry::compare_with_all(ticket& own, const version& highest) const {
    borrow(own, highest);
    for (const auto& each : line) {
        borrow(own, each.version_);
    }
    compare_with_mark(own);
    for (const auto& each : line) {
        if (!each.has_own_seq_) {
            stay_behind(own, each.version_);
        }
    }
    if (!newest_has_own_seq) {
        stay_behind(own, highest);
    }
}

void gate_entry::make_comparable(ticket& own, const version& brought, const arrival& at) const {
    own.version_ = newest ? follow(*newest, brought) : brought;
    if (!newest || (!own.was_dead && !lies_before(own.version_, *newest))) {
        return;
    }
    // `follow` takes another life of a topic for a later one, which a dead letter's need not
    // be.
    const bool is_older = own.was_dead && is_from_earlier_life(brought, *newest, at.log);
    const auto moves = is_older ? newest->moves - 1 : own.version_.moves;
    own.version_ = brought;
    own.version_.moves = moves;
    compare_with_all(own, *newest);
}

bool gate_entry::is_behind_whole(const ticket& own) const {
    return passed && passed->whole && own.version_ < *passed->whole;
}

bool gate_entry::is_behind_highest(const ticket& own) const {
    return passed && own.version_ < passed->highest;
}

bool gate_entry::is_replay(const ticket& own) const {
    return passed && !own.was_dead && own.version_.moves <= passed->highest.moves &&
           own.partition_ == passed->registered_in && own.arrival_ <= passed->registered_through;
}

bool gate_entry::is_settled(const ticket& own) const {
    return own.in_parts && passed && passed->settled && own.version_ == passed->highest;
}

age gate_entry::age_of(const ticket& own) const {
    if (!passed || !own.has_own_seq_ || own.was_dead) {
        return age::unknown;
    }
    // Were the one that passed not fresh again, the few late ones would be all that counts.
    if (is_replay(own)) {
        return own.version_ == passed->highest ? age::fresh : age::unknown;
    }
    return own.version_ < passed->highest ? age::stale : age::fresh;
}

bool gate_entry::cannot_be_patched() const {
    return passed && (!passed->children.empty() || passed->target == mark::state::retracting ||
                      passed->target == mark::state::absent);
}

mark& gate_entry::mark_set_by(const ticket& own) {
    if (writer != &own || !passed) {
        throw std::logic_error("the ticket has not passed the gate");
    }
    return *passed;
}

bool gate_entry::has_turn(const ticket& own) const {
    return writer == nullptr && (spared == &own || &line.front() == &own);
}

void gate_entry::join_line(ticket& own, bool may_skip, std::vector<ticket*>& covered) {
    auto place = line.end();
    for (; place != line.begin() && own.version_ < std::prev(place)->version_; --place) {
        if (may_skip && covers(*std::prev(place), own)) {
            own.covered_ = true;
            return;
        }
    }
    place = line.insert(place, own);
    while (may_skip && place != line.begin() && covers(own, *std::prev(place))) {
        auto& older = *std::prev(place);
        older.in_line_.unlink();
        older.covered_ = true;
        covered.push_back(&older);
    }
}

bool gate_entry::raise_mark(const ticket& own, brood offspring, wall_time date,
                            bool may_be_in_target) {
    const bool repeats = passed && passed->highest == own.version_;
    const bool adds_to_tree = repeats && !offspring.is_complete;
    if (!passed) {
        passed = {.target = may_be_in_target ? mark::state::written : mark::state::absent};
    }
    auto& set = *passed;
    set.highest = own.version_;
    set.borrows_seq = own.version_.seq && !own.has_own_seq_;
    set.date = date;
    // After a crash less may have registered than the old mark says. What has not been read
    // again has had no turn before this version, so only a repeated pass keeps the old figure.
    if (!repeats) {
        set.registered_in = own.partition_;
        set.registered_through = own.partition_ == last_partition ? last_arrival : own.arrival_;
    }
    set.settled = false;
    if (own.op_ != operation::patch || own.filtered) {
        auto children =
            adds_to_tree ? united(set.children, offspring.children) : std::move(offspring.children);
        set.orphans = without(united(set.orphans, set.children), children);
        set.children = std::move(children);
        set.whole = own.version_;
    }
    if (!own.filtered) {
        set.target = own.op_ == operation::erase ? mark::state::deleted : mark::state::written;
    } else if (set.target != mark::state::absent && !adds_to_tree) {
        set.target = mark::state::retracting;
    }
    return !own.filtered || set.target == mark::state::retracting;
}

}  // namespace penstock
