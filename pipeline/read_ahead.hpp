#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "platform/queue/queue.hpp"

namespace penstock {

/// What a runtime has to say after an event.
struct progress_report {
    budget freed;
    /// Room that was freed before, for the parts of an incomplete tree, and is needed again.
    budget retaken;
    std::vector<position> committable;
};

/// How much a poll may read: a quarter of the limit, or nothing if that is not free. So polls stay
/// large, and reading, the ledger and the target each have a batch to work on.
budget free_quarter(budget used, budget limit);

/// What the polling thread and the runtime share: how much has been read and is not finished, and
/// how far that lets the offsets be committed.
class read_ahead {
public:
    explicit read_ahead(budget limit) : limit_(limit) {}

    /// How much the next poll may read.
    budget room() const;

    void take(budget read);

    /// Returns true if the polling thread should be woken, because it has room again.
    bool give_back(progress_report report);

    /// The positions, if they have changed since they were last taken.
    std::optional<std::vector<position>> take_positions();

    /// For a new assignment.
    void reset();

    std::size_t in_flight() const;
    /// Whether positions are waiting to be taken, or will be when records finish.
    bool expects_commit() const;

private:
    budget limit_;
    mutable std::mutex mutex_;
    budget used_;
    std::vector<position> positions_;
    bool changed_ = false;
};

}  // namespace penstock
