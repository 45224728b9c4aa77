#pragma once

#include <cstddef>
#include <utility>

#include "pipeline/flight.hpp"

namespace penstock {

/// Who may be worked on next.
///
/// A record holds one of `concurrency` slots while it is worked on or waits for another attempt, so
/// a target that is down brings the pipeline to a halt. It holds none while it waits for other
/// records, so a busy id or a large tree cannot crowd out what it waits for.
class slots {
public:
    explicit slots(std::size_t count) : count_(count) {}

    /// Slots that are taken stay so, even if that is more than there are now.
    void resize(std::size_t count) { count_ = count; }

    /// For a flight on which no work has begun.
    void queue(flight& own) {
        own.state = flight::phase::queued;
        if (!own.in_queue.is_linked()) {
            queued_.push_back(own);
        }
    }

    /// Were it sent to the back each time, an id that keeps changing would never get a slot.
    void queue_in_place_of(flight& older, flight& newer) {
        if (!newer.in_queue.is_linked()) {
            queued_.insert(flight_queue::s_iterator_to(older), newer);
        }
    }

    /// For one whose wait is over. These go first, so that work ends before more begins.
    void resume(flight& own) {
        own.state = flight::phase::parked;
        own.in_queue.unlink();
        resumed_.push_back(own);
    }

    void release(flight& own) { taken_ -= std::exchange(own.has_slot, false) ? 1 : 0; }

    void park(flight& own) {
        own.state = flight::phase::parked;
        release(own);
    }

    /// Gives a slot to the next in line, if there are both. One on which no work has begun must
    /// also satisfy `may_begin`.
    template <typename Predicate>
    flight* next(Predicate may_begin) {
        auto& line = resumed_.empty() ? queued_ : resumed_;
        if (taken_ >= count_ || line.empty() || (resumed_.empty() && !may_begin(line.front()))) {
            return nullptr;
        }
        auto& own = line.front();
        line.pop_front();
        own.has_slot = true;
        ++taken_;
        return &own;
    }

    bool are_all_free() const { return taken_ == 0; }

private:
    std::size_t count_;
    std::size_t taken_ = 0;
    flight_queue queued_;
    flight_queue resumed_;
};

}  // namespace penstock
