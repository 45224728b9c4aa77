#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "pipeline/assembly.hpp"
#include "pipeline/dispatcher.hpp"
#include "pipeline/mailbox.hpp"
#include "pipeline/mark_keeper.hpp"
#include "pipeline/progress.hpp"

namespace penstock {

/// How long a runtime that is told to stop goes on.
struct drain_times {
    /// Records that have begun may finish within this.
    duration grace{};
    /// After that it waits only for writes that are under way, and for those up to this long from
    /// the start. Empty leaves it to their timeouts.
    std::optional<duration> limit;
};

/// Drives the records of one assignment of partitions through a pipeline.
///
/// It runs on one executor and takes its clock from it, so it needs no locks and a test can replay
/// any schedule. Destroying it abandons whatever is unfinished, which the next owner reads again.
///
/// A record holds one of `concurrency` slots while it is worked on or waits for another attempt,
/// so a target that is down brings the pipeline to a halt. It holds none while it waits at the
/// gate, so a busy id cannot crowd out the others, nor the version that it waits for.
class runtime {
public:
    /// Told after records have finished: the room that they free, and what may be committed.
    using reporter = std::function<void(budget freed, std::vector<position> committable)>;

    runtime(assembly& parts, std::shared_ptr<executor> loop, reporter report);

    /// Takes what one poll has read.
    void accept(std::vector<std::unique_ptr<flight>> flights, const std::vector<position>& ends);

    /// Begins no further records, and calls `done` once it is safe to hand the partitions on.
    /// `done` must not destroy the runtime.
    void drain(drain_times times, callback<> done);

    std::vector<position> committable() const { return progress_.committable(); }

private:
    enum class mode : std::uint8_t { running, draining, finishing_writes, stopped };

    void settle();
    void fill_slots();
    bool has_drained() const;

    void enroll(flight& next);
    void drop_covered(flight& older, flight& newer);
    bool is_superseded(flight& own);

    void advance(flight& own);
    bool run_stage(flight& own, const step& current);
    void ask_gate(flight& own);
    void after_mark(flight& own);
    void after_call(flight& own, const outcome& result);

    void fail(flight& own, const std::string& reason);
    void release_slot(flight& own);
    void finish(flight& own, fate end);

    assembly& parts_;
    mailbox inbox_;
    reporter report_;
    progress progress_;
    gate gate_;
    std::optional<mark_keeper> keeper_;
    /// By the index of the step.
    std::map<std::size_t, dispatcher> dispatchers_;

    flight_queue queued_;
    /// Their turn at the gate has come. They get slots before those that have not begun.
    flight_queue resumed_;
    std::size_t free_slots_;
    std::size_t unwritten_dead_letters_ = 0;
    std::vector<ticket*> covered_;
    std::vector<ticket*> woken_;
    std::optional<budget> freed_;

    mode mode_ = mode::running;
    callback<> drained_;
    timer grace_end_;
    timer drain_end_;
};

}  // namespace penstock
