#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <absl/container/inlined_vector.h>
#include <boost/intrusive/list.hpp>

#include "resequencer/gate.hpp"

namespace penstock {

/// All that the gate knows of one id in flight, and the rules that order its versions.
struct gate_entry {
    using ticket_list = boost::intrusive::list<
        ticket, boost::intrusive::member_hook<ticket, ticket::hook, &ticket::in_line_>,
        boost::intrusive::constant_time_size<false>>;

    absl::InlinedVector<char, 48> id;
    std::size_t hash = 0;
    std::size_t tickets = 0;
    std::optional<mark> passed;
    std::int64_t stamp = 0;
    /// Another owner has set a mark, which the tickets did not know when they registered.
    bool was_overruled = false;
    /// The highest version registered or passed.
    std::optional<version> newest;
    bool newest_has_own_seq = false;
    /// The highest offset to register from the partition that the id lives in now.
    std::int64_t last_arrival = 0;
    std::int32_t last_partition = 0;
    /// The tickets that nothing covers, lowest version first: in mode `latest`, as a rule one put
    /// or delete and the patches after it. Only the first may pass.
    ticket_list line;
    /// The one ticket between the gate and the end of its write.
    ticket* writer = nullptr;
    /// A covered ticket that may pass all the same, because the id was overdue.
    ticket* spared = nullptr;
    /// When the id was last served, or began to wait.
    std::optional<time_point> stale_since;

    /// A patch covers nothing. Nor does a version without a seq cover the one that it took its
    /// seq or epoch from: were that one dropped and committed, a replay would no longer find them.
    /// The late parts of a tree add to those that came in time. And a repeat may be dropped for
    /// having had its turn, which must not take the replay of its dead letter with it.
    static bool covers(const ticket& later, const ticket& earlier);

    /// A version without a seq follows all that lie before it in the log, and no others.
    static void borrow(ticket& own, const version& known);

    /// `known` has no seq of its own, and would have taken this one's had it not failed.
    static void stay_behind(ticket& own, const version& known);

    /// Gives it the version that it would have got in its turn, as a dead letter or a repeat comes
    /// after some that followed it in the log.
    void compare_with_all(ticket& own, const version& highest) const;

    void take_newest_from(const mark& stored);
    void compare_with_mark(ticket& own) const;
    void make_comparable(ticket& own, const version& brought, const arrival& at) const;
    bool is_behind_whole(const ticket& own) const;
    bool is_behind_highest(const ticket& own) const;

    /// A patch waits for all lower versions that have registered, so those had their turn. One
    /// that was a dead letter failed in it. The offsets of another partition show nothing.
    bool is_replay(const ticket& own) const;

    bool is_settled(const ticket& own) const;
    age age_of(const ticket& own) const;
    bool cannot_be_patched() const;
    mark& mark_set_by(const ticket& own);
    bool has_turn(const ticket& own) const;
    void join_line(ticket& own, bool may_skip, std::vector<ticket*>& covered);

    /// Returns whether the id itself is to be written or deleted.
    bool raise_mark(const ticket& own, brood offspring, wall_time date, bool may_be_in_target);
};

}  // namespace penstock
