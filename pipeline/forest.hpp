#pragma once

#include <vector>

#include "pipeline/assembly.hpp"
#include "pipeline/slots.hpp"
#include "pipeline/tree.hpp"

namespace penstock {

/// Takes trees through a pipeline: sends their members out, gathers them, and lets them go on.
/// It only ever hands flights to the slots, so the runtime is never entered again from here.
class forest {
public:
    forest(assembly& parts, slots& workers) : parts_(parts), slots_(workers) {}

    /// Has `parts` go on in place of a record that was split at its current step.
    void split(flight& own, std::vector<record> parts);
    /// Adds the part that a message has brought.
    void add_part(tree& own, flight& message, record part);

    /// For a member that has come to its head's step.
    void arrive(flight& member);
    /// Destroys one that goes no further.
    void retire(flight& member);

    /// Notes that a part is missing, and dooms the tree if its policy says so, or `is_fatal`.
    void note_lack(tree& own, std::string reason, bool is_fatal = false);
    /// Stops the work on a tree. Its head goes on when those members that are busy have returned.
    void abandon(tree& own);
    /// Lets the head go on if it waits for nothing more.
    void check(tree& own);

    /// These are for a head that has gathered its parts.
    /// What the gate must know. It sets whether the head's ticket is `filtered`.
    static brood offspring(flight& head);
    /// Joins the parts into the head's record. Throws bad_input.
    void aggregate(flight& head);
    /// Sends all the parts on from a relay.
    void forward(flight& head);
    /// Sends the live parts on from a gate, or else the head's own record, and then the deletes
    /// that its mark calls for.
    void release(flight& head, const mark& set);

    /// Call it before a head is destroyed.
    void forget(const tree& own) { made_ -= own.made; }

    /// Whether splits have made as much as the read-ahead holds, so that no more should begin.
    /// One tree counts for half of that at most, or its slowest child would hold up every other id.
    bool is_crowded() const { return !made_.fits_in(parts_.plan.read_ahead); }

private:
    static tree& tree_of(flight& head);
    static flight& add_member(flight_owner& list, tree& own, flight& source, record item,
                              std::size_t step);
    static void sort_parts(tree& own);
    void send_writes(tree& own);
    void send_deletes(tree& own);

    assembly& parts_;
    slots& slots_;
    budget made_;
    std::size_t deletes_ = 0;
};

}  // namespace penstock
