#pragma once

#include <cstddef>
#include <list>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "record/pattern.hpp"

namespace penstock::context {

struct written_pattern {
    std::string text;
    pattern compiled;
};

/// Patterns that are run together, as one automaton for each group. An automaton cannot be changed,
/// so groups are bounded: a change rebuilds one of them at most, and mostly none.
class pattern_groups {
public:
    /// It does not own its members.
    using member = const written_pattern*;

    void add(member fresh);
    void remove(member known);
    std::size_t size() const { return homes_.size(); }

    /// Appends those that are found in `name`.
    void find(const std::string& name, std::vector<member>& found) const;

private:
    class automaton;

    struct group {
        /// One that was removed leaves a null, so that the others keep their numbers.
        std::vector<member> members;
        /// Runs the first `covered` of them. The few that came later are run one by one.
        std::shared_ptr<const automaton> together;
        std::size_t covered = 0;

        void rebuild_if_due();
    };

    group& place(member fresh);

    std::list<group> groups_;
    std::unordered_map<member, std::list<group>::iterator> homes_;
};

}  // namespace penstock::context
