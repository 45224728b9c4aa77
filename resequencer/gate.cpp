#include "resequencer/gate.hpp"

#include <algorithm>
#include <cassert>
#include <iterator>
#include <stdexcept>

#include <absl/container/flat_hash_set.h>
#include <absl/container/inlined_vector.h>
#include <boost/intrusive/list.hpp>

#include "record/text.hpp"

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

/// All that the gate knows of one id in flight.
struct gate_entry {
    using ticket_list = boost::intrusive::list<
        ticket, boost::intrusive::member_hook<ticket, ticket::hook, &ticket::in_line_>,
        boost::intrusive::constant_time_size<false>>;

    absl::InlinedVector<char, 48> id;
    std::size_t hash = 0;
    std::size_t tickets = 0;
    std::optional<mark> passed;
    std::int64_t stamp = 0;
    /// Another owner has set a mark, which the tickets did not know when they registered.
    bool was_overruled = false;
    /// The highest version registered or passed.
    std::optional<version> newest;
    bool newest_has_own_seq = false;
    /// The highest offset to register from the partition that the id lives in now.
    std::int64_t last_arrival = 0;
    std::int32_t last_partition = 0;
    /// The tickets that nothing covers, lowest version first: in mode `latest`, as a rule one put
    /// or delete and the patches after it. Only the first may pass.
    ticket_list line;
    /// The one ticket between the gate and the end of its write.
    ticket* writer = nullptr;
    /// A covered ticket that may pass all the same, because the id was overdue.
    ticket* spared = nullptr;
    /// When the id was last served, or began to wait.
    std::optional<time_point> stale_since;

    /// A patch covers nothing. Nor does a version without a seq cover the one that it took its
    /// seq or epoch from: were that one dropped and committed, a replay would no longer find them.
    /// The late parts of a tree add to those that came in time. And a repeat may be dropped for
    /// having had its turn, which must not take the replay of its dead letter with it.
    static bool covers(const ticket& later, const ticket& earlier) {
        return later.op_ != operation::patch && (later.has_own_seq_ || !earlier.has_own_seq_) &&
               (later.has_own_epoch_ || !earlier.has_own_epoch_) &&
               !((later.in_parts || earlier.was_dead) && later.version_ == earlier.version_);
    }

    void take_newest_from(const mark& stored) {
        newest = stored.highest;
        newest_has_own_seq = stored.highest.seq && !stored.borrows_seq;
    }

    /// A version without a seq follows all that lie before it in the log, and no others.
    static void borrow(ticket& own, const version& known) {
        if (own.has_own_seq_ || lies_before(own.version_, known)) {
            return;
        }
        auto lent = follow(known, {.epoch = own.has_own_epoch_ ? own.version_.epoch : 0,
                                   .origin = own.version_.origin});
        lent.moves = own.version_.moves;
        own.version_ = std::max(own.version_, lent);
    }

    /// `known` has no seq of its own, and would have taken this one's had it not failed.
    static void stay_behind(ticket& own, const version& known) {
        // Between partitions the order is a guess, for which a first arrival must not be lost.
        if (known < own.version_ && lies_before(own.version_, known) &&
            (own.was_dead || known.moves == own.version_.moves)) {
            own.version_.epoch = known.epoch;
            own.version_.seq = known.seq;
        }
    }

    void compare_with_mark(ticket& own) const {
        if (!passed) {
            return;
        }
        borrow(own, passed->whole.value_or(passed->highest));
        borrow(own, passed->highest);
        if (passed->borrows_seq || !passed->highest.seq) {
            stay_behind(own, passed->highest);
        }
    }

    /// Gives it the version that it would have got in its turn, as a dead letter or a repeat comes
    /// after some that followed it in the log.
    void compare_with_all(ticket& own, const version& highest) const {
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

    void make_comparable(ticket& own, const version& brought, const arrival& at) const {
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

    bool is_behind_whole(const ticket& own) const {
        return passed && passed->whole && own.version_ < *passed->whole;
    }

    bool is_behind_highest(const ticket& own) const {
        return passed && own.version_ < passed->highest;
    }

    /// A patch waits for all lower versions that have registered, so those had their turn. One
    /// that was a dead letter failed in it. The offsets of another partition show nothing.
    bool is_replay(const ticket& own) const {
        return passed && !own.was_dead && own.version_.moves <= passed->highest.moves &&
               own.partition_ == passed->registered_in &&
               own.arrival_ <= passed->registered_through;
    }

    bool is_settled(const ticket& own) const {
        return own.in_parts && passed && passed->settled && own.version_ == passed->highest;
    }

    age age_of(const ticket& own) const {
        if (!passed || !own.has_own_seq_ || own.was_dead) {
            return age::unknown;
        }
        // Were the one that passed not fresh again, the few late ones would be all that counts.
        if (is_replay(own)) {
            return own.version_ == passed->highest ? age::fresh : age::unknown;
        }
        return own.version_ < passed->highest ? age::stale : age::fresh;
    }

    bool cannot_be_patched() const {
        return passed && (!passed->children.empty() || passed->target == mark::state::retracting ||
                          passed->target == mark::state::absent);
    }

    mark& mark_set_by(const ticket& own) {
        if (writer != &own || !passed) {
            throw std::logic_error("the ticket has not passed the gate");
        }
        return *passed;
    }

    bool has_turn(const ticket& own) const {
        return writer == nullptr && (spared == &own || &line.front() == &own);
    }

    void join_line(ticket& own, bool may_skip, std::vector<ticket*>& covered) {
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

    /// Returns whether the id itself is to be written or deleted.
    bool raise_mark(const ticket& own, brood offspring, wall_time date, bool may_be_in_target) {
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
            auto children = adds_to_tree ? united(set.children, offspring.children)
                                         : std::move(offspring.children);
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
};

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
