#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include <boost/intrusive/list.hpp>

#include "pipeline/plan.hpp"
#include "platform/queue/queue.hpp"
#include "resequencer/gate.hpp"

namespace penstock {

/// One message on its way through a pipeline, from being read until its offset may be committed.
struct flight : ticket {
    using hook = boost::intrusive::list_member_hook<
        boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

    enum class phase : std::uint8_t {
        /// No work has begun.
        queued,
        /// Waiting for a stage, the gate or another attempt. It can be dropped there.
        parked,
        /// A stage, the ledger or the queue is working on it.
        busy,
    };

    /// As it was read, for a dead letter.
    delivery original;
    record item;
    /// Why the message is no record, if it is none.
    std::string fault;
    /// What it takes of the read-ahead.
    std::size_t size = 0;

    std::size_t step = 0;
    phase state = phase::busy;
    bool has_slot = false;
    bool has_ticket = false;
    /// A patch that a filter has positively admitted.
    bool admitted = false;
    /// Attempts at the current step that have failed, and those of them that count against it.
    std::size_t failures = 0;
    std::size_t strikes = 0;
    time_point first_failure;
    timer wake_up;

    hook in_partition;
    hook in_queue;
};

template <flight::hook flight::* Hook>
using flight_list =
    boost::intrusive::list<flight, boost::intrusive::member_hook<flight, flight::hook, Hook>,
                           boost::intrusive::constant_time_size<false>>;

/// Flights waiting for something. A flight is in one at most, and leaves it when it ends.
using flight_queue = flight_list<&flight::in_queue>;

/// Decodes a message and gives it its seq. It needs no state, so any thread can do it.
///
/// The JSON is checked here, before the record registers, so that a broken message never
/// supersedes a good one.
std::unique_ptr<flight> make_flight(delivery read, const pipeline_plan& plan);

}  // namespace penstock
