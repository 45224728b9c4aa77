#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <boost/intrusive/list_hook.hpp>

#include "platform/executor.hpp"
#include "record/record.hpp"
#include "resequencer/mark.hpp"

namespace penstock {

/// What the gate says to a record that has reached it.
enum class verdict : std::uint8_t {
    /// Save the mark that it has set, write it, then `settle`. No other version of its id passes
    /// meanwhile.
    pass,
    /// As `pass`, but with nothing to write for the id itself, which the target does not hold.
    withhold,
    /// Another version of its id goes first. Ask again when `finish` returns this ticket.
    wait,
    /// A newer version covers it, or it is the replay of one that was written.
    superseded,
    /// A later patch was applied before it arrived, and a patch does not cover it.
    late,
    /// A patch to a record that is filtered out or split, so the target cannot apply it.
    baseless,
};

struct gate_entry;

/// One version of one id, from `reserve` to `finish`. The caller owns it, and keeps it in place.
class ticket {
public:
    /// Set when the id itself is to leave the target: a filter has turned the record down, or a
    /// split has not kept it. It still goes to the gate.
    bool filtered = false;
    /// Set if it came as a tree of messages, and while some of them are missing.
    bool in_parts = false;
    bool lacks_parts = false;
    /// Set if it was a dead letter, and so comes after versions that followed it in the log.
    bool was_dead = false;
    /// The ledger's stamp on its id's mark. All tickets of the id share it.
    std::int64_t& stamp();

    /// The record's version, made comparable with the others of its id by `enroll`. After an
    /// `overrule` it can change, until it passes.
    const penstock::version& version() const { return version_; }

private:
    friend class gate;
    friend struct gate_entry;

    using hook = boost::intrusive::list_member_hook<
        boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

    hook in_line_;
    gate_entry* entry_ = nullptr;
    penstock::version version_;
    std::int64_t arrival_ = 0;
    std::int32_t partition_ = 0;
    operation op_ = operation::put;
    bool has_own_seq_ = false;
    bool has_own_epoch_ = false;
    bool covered_ = false;
    bool waiting_ = false;
};

/// How a version compares with its id's mark when it registers.
enum class age : std::uint8_t {
    /// There is no mark, or it has no seq, or it is read a second time.
    unknown,
    fresh,
    /// Its seq is below the mark's.
    stale,
};

/// Where and when a version registers.
struct arrival {
    /// It rises through the first arrivals of an id, and is the same again in a replay.
    std::int64_t offset = 0;
    time_point now;
    /// Set if a version that covers this one is on its way: since when the id has been waiting.
    std::optional<time_point> overtaken_since;
    /// The present life of the topic that it was read from.
    std::int64_t log = 0;
    /// The partition that `offset` counts in.
    std::int32_t partition = 0;
};

/// The children that a version brings to the gate.
struct brood {
    child_names children;
    /// If not, more of the same version may have passed before, or may follow.
    bool is_complete = true;
};

enum class resequence_mode : std::uint8_t { latest, ordered };

struct gate_options {
    resequence_mode mode = resequence_mode::latest;
    /// How long an id that keeps changing may go without a version passing. Zero for no limit.
    duration max_staleness{};
    /// Whether an id without a mark may be in the target all the same.
    bool marks_may_be_missing = false;
};

/// The Smart Resequencer in front of one target: versions of an id register in log order, are
/// processed in any order, and only the right ones pass.
///
/// It is a state machine with no I/O, clock or thread, and holds only the ids that are in flight.
/// Each ticket goes `reserve`, (`recall`), `enroll`, (`resequence`, (`settle`)), `finish`. A record
/// that is split has one ticket for its whole tree.
class gate {
public:
    explicit gate(gate_options options);
    ~gate();

    /// Keeps the id in memory for this ticket. Returns true if it was not, in which case its mark
    /// must be fetched from the ledger and given to `recall` before any of its tickets enrolls.
    bool reserve(ticket& own, std::string_view id);
    static void recall(const ticket& own, mark stored);

    /// REGISTER. Call it in log order. Appends the tickets that this one
    /// has just made obsolete to `covered`, so that the caller can stop working on them.
    age enroll(ticket& own, const record& item, const arrival& at,
               std::vector<ticket*>& covered) const;

    /// Whether further work on it is wasted. Ask between stages. For an id that is overdue the
    /// answer is no, once: that version is spared, and may pass although newer ones exist.
    bool is_superseded(ticket& own, time_point now) const;

    /// RESEQUENCE.
    verdict resequence(ticket& own, time_point now, wall_time date, brood offspring = {}) const;

    static const std::optional<mark>& mark_of(const ticket& own);

    /// The mark that a ticket which passed has set. Its orphans are the ticket's to delete.
    static const mark& mark_set_by(const ticket& own);

    /// Takes back a pass because the ledger holds another owner's mark. Ask `resequence` again.
    static void overrule(ticket& own, std::optional<mark> stored);

    /// Notes that all writes of a ticket which passed have ended, and which deletes the target has
    /// not taken; the id's own has the empty name. Returns whether the mark must be saved again.
    static bool settle(const ticket& own, child_names undeleted, bool is_complete);

    /// Ends a ticket, whatever became of it. Appends those whose wait is over to `woken`.
    void finish(ticket& own, std::vector<ticket*>& woken);

    std::size_t ids_in_flight() const;

private:
    struct entries;

    gate_options options_;
    std::unique_ptr<entries> entries_;
};

}  // namespace penstock
