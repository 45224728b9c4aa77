#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pipeline/flight.hpp"
#include "resequencer/tree_shape.hpp"

namespace penstock {

/// The parts of one version of one record. Its head owns it, and goes on when no member is at work
/// and no part is awaited.
struct tree {
    /// For a tree that comes from another pipeline, a part a message.
    struct delivery_state {
        /// As its parts have it.
        version brought;
        tree_shape shape;
        /// The head first. Their offsets are held until the whole tree is finished.
        std::vector<flight*> messages;
        bool is_open = true;
        /// The read-ahead that its messages take. It is lent while any tree of the id is open.
        budget size;
        bool is_lent = true;
        /// What its messages take while it is open.
        std::size_t memory = 0;
        time_point last_arrival;
        timer timeout;
    };

    explicit tree(flight& own) : head(own) {}

    flight& head;
    /// The members that are on their way to the head's step.
    flight_owner working;
    /// Those that have come to it, and after a gate those that have yet to be written.
    flight_owner waiting;
    std::unique_ptr<delivery_state> delivered;
    /// What its splits have made, as far as that counts towards crowding.
    budget made;

    /// False once the parts are joined, or have gone on from the gate.
    bool has_parts = true;
    /// After a gate, whether the members go on one at a time.
    bool in_order = false;
    /// It lacked nothing when it passed the gate.
    bool is_complete = true;
    bool is_superseded = false;
    /// It is one replayed part of a version that has passed the gate, and waits for no other.
    bool is_addition = false;
    /// Why some part is missing; empty if none is.
    std::string lack;
    /// None of it is to go on, because of that.
    bool is_doomed = false;
    /// Why the head became a dead letter, if it did, as all the messages then do.
    std::string refusal;
    /// After a gate: the deletes that have yet to become members, and those that were refused.
    child_names to_delete;
    child_names undeleted;
};

}  // namespace penstock
