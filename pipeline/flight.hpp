#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <boost/intrusive/list.hpp>

#include "pipeline/step_meter.hpp"
#include "platform/queue/queue.hpp"
#include "resequencer/gate.hpp"
#include "resequencer/relay.hpp"

namespace penstock {

struct recourse;
struct step;
struct tree;

/// One record on its way through a pipeline.
///
/// Most stand for a message, from its being read until its offset may be committed. One whose
/// record is split becomes the head of a tree: it keeps the ticket and the offset, and waits while
/// the tree's members, which are flights with neither, do the work.
struct flight : ticket, baton {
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

    /// Why a message cannot enter the pipeline, and what is to be done with it.
    struct refusal {
        std::string reason;
        /// Null for a dead letter.
        const recourse* remedy = nullptr;
    };

    flight();
    ~flight();

    /// The message that it stands for, or came from.
    const delivery& message() const { return source != nullptr ? source->original : original; }

    const place& first_place() const { return first_read ? *first_read : original.at; }

    hook in_owner;
    hook in_queue;
    std::size_t step = 0;
    phase state = phase::busy;
    bool has_slot = false;
    bool has_ticket = false;
    bool has_baton = false;
    /// It has set its id's mark, and has yet to settle.
    bool has_passed = false;
    /// Its message is among the dead letters, or on its way there.
    bool is_dead = false;
    /// A member that deletes what the new version lacks.
    bool is_removal = false;
    /// A message whose part another split of the same record has replaced.
    bool is_displaced = false;
    /// Its message is the replay of another pipeline's dead letter.
    bool is_for_another = false;

    /// What it takes of the read-ahead.
    std::size_t size = 0;
    std::unique_ptr<refusal> refused;
    /// Set for a head.
    std::unique_ptr<tree> own_tree;
    /// Set for a member: its tree, and the flight of the message that it came from.
    tree* family = nullptr;
    flight* source = nullptr;

    record item;
    /// What a heavy splitter has made of it, until its tree is planted.
    std::vector<record> parts;
    /// Set from a miss in a step's cache until that step ends.
    std::string cache_key;
    /// As it was read, for a dead letter.
    delivery original;
    /// Set for the replay of a dead letter: where this pipeline first read it.
    std::unique_ptr<place> first_read;

    /// Attempts at the current step that have failed, and those of them that count against it.
    std::size_t failures = 0;
    std::size_t strikes = 0;
    time_point first_failure;
    timer wake_up;

    /// For the witness. A stand-in has another operation than its message had.
    visit stay;
    /// The trail has its end, or will have that of its tree.
    bool is_told = false;
    operation op_as_read = operation::put;
    const penstock::step* turned_down_at = nullptr;
};

template <flight::hook flight::* Hook>
using flight_list =
    boost::intrusive::list<flight, boost::intrusive::member_hook<flight, flight::hook, Hook>,
                           boost::intrusive::constant_time_size<false>>;

/// Flights waiting for something. A flight is in one at most, and leaves it when it ends.
using flight_queue = flight_list<&flight::in_queue>;

/// Owns its flights, each of which leaves it by being deleted.
class flight_owner : public flight_list<&flight::in_owner> {
public:
    flight_owner() = default;
    ~flight_owner() { delete_all(); }

    flight& add(std::unique_ptr<flight> own) {
        push_back(*own.release());
        return back();
    }

    /// From whichever owner it has.
    void take(flight& own) {
        own.in_owner.unlink();
        push_back(own);
    }

    static void remove(flight& own) { std::default_delete<flight>()(&own); }
    void delete_all() { clear_and_dispose(std::default_delete<flight>()); }
};

}  // namespace penstock
