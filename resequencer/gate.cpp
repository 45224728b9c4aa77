#include "resequencer/gate.hpp"

#include <cassert>
#include <string>

#include <absl/container/flat_hash_map.h>
#include <boost/intrusive/list.hpp>

namespace penstock {

/// All that the gate knows of one id in flight.
struct gate_entry {
    using ticket_list = boost::intrusive::list<
        ticket, boost::intrusive::member_hook<ticket, ticket::hook, &ticket::in_line_>,
        boost::intrusive::constant_time_size<false>>;

    std::string id;
    std::size_t tickets = 0;
    std::optional<mark> passed;
    /// The highest version registered or passed.
    std::optional<version> newest;
    /// The offset of the latest to register from the partition that the id lives in now.
    std::int64_t last_arrival = 0;
    /// The tickets that nothing covers, lowest version first: as a rule one put or delete, and
    /// the patches after it. Only the first may pass.
    ticket_list line;
    /// The one ticket between the gate and the end of its write.
    ticket* writer = nullptr;
    /// A covered ticket that may pass all the same, because the id was overdue.
    ticket* spared = nullptr;
    /// When the id was last served, or began to wait.
    std::optional<time_point> stale_since;

    /// A patch covers nothing. Nor does a version without a seq cover the one that it took its
    /// seq from: were that one dropped and committed, a replay would no longer find the seq.
    static bool covers(const ticket& later, const ticket& earlier) {
        return later.op_ != operation::patch && (later.has_own_seq_ || !earlier.has_own_seq_);
    }

    bool is_behind_whole(const ticket& own) const {
        return passed && passed->whole && own.version_ < *passed->whole;
    }

    bool is_behind_highest(const ticket& own) const {
        return passed && own.version_ < passed->highest;
    }

    /// A patch waits for all lower versions that have registered, so those had their turn.
    bool is_replay(const ticket& own) const {
        return passed && own.version_.moves <= passed->highest.moves &&
               own.arrival_ <= passed->registered_through;
    }

    bool is_filtered() const {
        return passed &&
               (passed->target == mark::state::retracting || passed->target == mark::state::absent);
    }

    bool has_turn(const ticket& own) const {
        return writer == nullptr && (spared == &own || &line.front() == &own);
    }

    void join_line(ticket& own, std::vector<ticket*>& covered) {
        auto place = line.end();
        for (; place != line.begin() && own.version_ < std::prev(place)->version_; --place) {
            if (covers(*std::prev(place), own)) {
                own.covered_ = true;
                return;
            }
        }
        place = line.insert(place, own);
        while (place != line.begin() && covers(own, *std::prev(place))) {
            auto& older = *std::prev(place);
            older.in_line_.unlink();
            older.covered_ = true;
            covered.push_back(&older);
        }
    }

    void raise_mark(const ticket& own, mark::state target) {
        // After a crash less may have registered than the old mark says. What has not been read
        // again has had no turn before this version, so only a repeated pass keeps the old figure.
        const bool repeats = passed && passed->highest == own.version_;
        const auto registered = repeats ? passed->registered_through : last_arrival;
        auto whole = passed ? passed->whole : std::nullopt;
        if (own.op_ != operation::patch || own.filtered) {
            whole = own.version_;
        }
        passed = mark{own.version_, whole, registered, target};
    }
};

struct gate::entries {
    /// The keys point into the entries.
    absl::flat_hash_map<std::string_view, std::unique_ptr<gate_entry>> by_id;
};

gate::gate(gate_options options) : options_(options), entries_(std::make_unique<entries>()) {}

gate::~gate() = default;

bool gate::reserve(ticket& own, std::string_view id) {
    auto found = entries_->by_id.find(id);
    const bool is_new = found == entries_->by_id.end();
    if (is_new) {
        auto entry = std::make_unique<gate_entry>();
        entry->id = id;
        const std::string_view key = entry->id;
        found = entries_->by_id.emplace(key, std::move(entry)).first;
    }
    own.entry_ = found->second.get();
    ++own.entry_->tickets;
    return is_new;
}

void gate::recall(const ticket& own, const std::optional<mark>& stored) {
    if (stored) {
        own.entry_->passed = stored;
        own.entry_->newest = stored->highest;
    }
}

void gate::enroll(ticket& own, const record& item, std::int64_t arrival, time_point now,
                  std::vector<ticket*>& covered) {
    auto& entry = *own.entry_;
    own.version_ = entry.newest ? follow(*entry.newest, item.version) : item.version;
    own.arrival_ = arrival;
    own.op_ = item.op;
    own.has_own_seq_ = item.version.seq.has_value();
    if (!entry.newest || *entry.newest < own.version_) {
        entry.newest = own.version_;
    }
    if (own.version_.moves >= entry.newest->moves) {
        entry.last_arrival = arrival;
    }
    entry.stale_since = entry.stale_since.value_or(now);
    if (!entry.is_behind_whole(own)) {
        entry.join_line(own, covered);
    }
}

bool gate::is_superseded(ticket& own, time_point now) const {
    auto& entry = *own.entry_;
    if (entry.writer == &own) {
        return false;
    }
    if (entry.is_behind_whole(own)) {
        return true;
    }
    if (!own.covered_) {
        return entry.is_behind_highest(own) && entry.is_replay(own);
    }
    // A patch is never spared, since those before it may have been dropped.
    if (own.op_ == operation::patch || entry.is_behind_highest(own)) {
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

verdict gate::resequence(ticket& own, time_point now) const {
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
    if (own.op_ == operation::patch && !own.filtered && entry.is_filtered()) {
        return verdict::baseless;
    }

    auto target = own.op_ == operation::erase ? mark::state::deleted : mark::state::written;
    if (own.filtered) {
        const bool absent = entry.passed ? entry.passed->target == mark::state::absent
                                         : !options_.marks_may_be_missing;
        target = absent ? mark::state::absent : mark::state::retracting;
    }
    entry.raise_mark(own, target);
    entry.writer = &own;
    own.in_line_.unlink();
    if (entry.spared == &own) {
        entry.spared = nullptr;
    } else {
        entry.stale_since = now;
    }
    return target == mark::state::absent ? verdict::withhold : verdict::pass;
}

const mark& gate::mark_of(const ticket& own) {
    assert(own.entry_->writer == &own);
    return own.entry_->passed.value();
}

void gate::confirm_absent(const ticket& own) {
    assert(own.entry_->writer == &own && own.filtered);
    own.entry_->raise_mark(own, mark::state::absent);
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
        entries_->by_id.erase(entries_->by_id.find(entry.id));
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
