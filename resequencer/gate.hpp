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
    /// Save `mark_of` it, write it, then `finish`. No other version of its id passes meanwhile.
    pass,
    /// As `pass`, but with nothing to write: it was filtered out, and the target holds nothing.
    withhold,
    /// Another version of its id goes first. Ask again when `finish` returns this ticket.
    wait,
    /// A newer version covers it, or it is the replay of one that was written.
    superseded,
    /// A later patch was applied before it arrived, and a patch does not cover it.
    late,
    /// A patch to a record that is filtered out, so the target has nothing to apply it to.
    baseless,
};

struct gate_entry;

/// One version of one id, from `reserve` to `finish`. The caller owns it, and keeps it in place.
class ticket {
public:
    /// Set when a filter turns the record down. It still goes to the gate, as a delete.
    bool filtered = false;

    /// The record's version, made comparable with the others of its id by `enroll`.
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
    operation op_ = operation::put;
    bool has_own_seq_ = false;
    bool covered_ = false;
    bool waiting_ = false;
};

struct gate_options {
    /// How long an id that keeps changing may go without a version passing. Zero for no limit.
    duration max_staleness{};
    /// Whether an id without a mark may be in the target all the same.
    bool marks_may_be_missing = false;
};

/// The Smart Resequencer in front of one target: versions of an id register in log order, are
/// processed in any order, and only the right ones pass.
///
/// It is a state machine with no I/O, clock or thread, and holds only the ids that are in flight.
/// Each ticket goes `reserve`, (`recall`), `enroll`, (`resequence`), `finish`.
class gate {
public:
    explicit gate(gate_options options);
    ~gate();

    /// Keeps the id in memory for this ticket. Returns true if it was not, in which case its mark
    /// must be fetched from the ledger and given to `recall` before any of its tickets enrolls.
    bool reserve(ticket& own, std::string_view id);
    static void recall(const ticket& own, const std::optional<mark>& stored);

    /// REGISTER. Call it in log order; `arrival` is the offset. Appends the tickets that this one
    /// has just made obsolete to `covered`, so that the caller can stop working on them.
    static void enroll(ticket& own, const record& item, std::int64_t arrival, time_point now,
                       std::vector<ticket*>& covered);

    /// Whether further work on it is wasted. Ask between stages. For an id that is overdue the
    /// answer is no, once: that version is spared, and may pass although newer ones exist.
    bool is_superseded(ticket& own, time_point now) const;

    /// RESEQUENCE.
    verdict resequence(ticket& own, time_point now) const;

    /// The mark that a ticket which passed has set.
    static const mark& mark_of(const ticket& own);

    /// Notes that the target has deleted the id for a filtered ticket which passed.
    static void confirm_absent(const ticket& own);

    /// Ends a ticket, whatever became of it. Appends those whose wait is over to `woken`.
    void finish(ticket& own, std::vector<ticket*>& woken);

    std::size_t ids_in_flight() const;

private:
    struct entries;

    gate_options options_;
    std::unique_ptr<entries> entries_;
};

}  // namespace penstock
