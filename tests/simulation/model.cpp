#include "tests/simulation/model.hpp"

#include <algorithm>
#include <ranges>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace penstock::simulation {
namespace {

std::string root_of(const std::string& id) {
    return id.substr(0, id.find('#'));
}

std::int64_t number_in(const record& item) {
    return item.attributes.view().find("v").value_or(json_view("0")).to_integer().value_or(0);
}

}  // namespace

bool model::write(const record& item, bool has_fence) {
    auto& own = documents_.try_emplace(item.id, document{item.version}).first->second;
    if (item.version < own.held) {
        if (has_fence) {
            return false;
        }
        throw broken_promise(fmt::format("{} went back from {} to {}", item.id, own.held.number(),
                                         item.version.number()));
    }
    ++writes_;
    own.held = item.version;
    const auto number = number_in(item);
    written_.emplace(item.id, number);
    if (item.op != operation::patch) {
        own.history.clear();
    }
    if (item.op != operation::erase && (own.history.empty() || own.history.back() != number)) {
        own.history.push_back(number);
    }
    return true;
}

void model::note_dead_letter(const record& item) {
    const auto place = item.version.origin.value_or(penstock::place()).offset;
    dead_.emplace(root_of(item.id), rules_.log.at(place).number);
}

std::string model::fault_of(const std::string& id) const {
    versions all;
    for (const auto& each : rules_.log) {
        if (each.id == id) {
            all[each.number] = &each;
        }
    }
    auto fault = fault_in_dead_letters(all);
    fault = fault.empty() ? fault_in_order(all) : fault;
    fault = fault.empty() && rules_.has_patches ? fault_in_history(all) : fault;
    fault = fault.empty() && !rules_.has_patches ? fault_in_tree(all) : fault;
    return fault.empty() ? "" : fmt::format("{}: {}", id, fault);
}

/// Dead letters excuse much, so there must be a reason for each.
std::string model::fault_in_dead_letters(const versions& all) const {
    const bool comes_in_parts = rules_.splits && rules_.spans_topics();
    const bool any_may_die = (rules_.has_patches && rules_.is_shuffled) ||
                             (comes_in_parts && (rules_.has_tree_timeouts || had_two_owners_));
    for (const auto* each : all | std::views::values) {
        // What a failed version had superseded can return, in part, in a replay.
        const bool is_below_poison =
            comes_in_parts && std::any_of(all.find(each->number), all.end(), [](const auto& later) {
                return later.second->has_poison;
            });
        if (is_dead(*each) && !each->has_poison && !is_below_poison && !any_may_die) {
            return fmt::format("version {} is a dead letter for no reason", each->number);
        }
    }
    return "";
}

std::string model::fault_in_order(const versions& all) const {
    for (const auto* each : all | std::views::values) {
        const auto is_missing = [&](const std::string& id) {
            return !written_.contains({id, each->number});
        };
        const bool may_be_cut = rules_.has_tree_timeouts && rules_.splits && rules_.spans_topics();
        if (rules_.is_ordered && !rules_.is_shuffled && !may_be_cut && !is_dead(*each) &&
            (each->has_poison || std::ranges::any_of(each->documents, is_missing))) {
            return fmt::format("version {} was skipped", each->number);
        }
    }
    return "";
}

/// The last put or delete and every patch after it have been applied, and nothing before.
std::string model::fault_in_history(const versions& all) const {
    const auto found = documents_.find(all.begin()->second->id);
    auto held = found == documents_.end() ? std::vector<std::int64_t>() : found->second.history;
    for (const auto* each : all | std::views::values | std::views::reverse) {
        if (std::erase(held, each->number) == 0 && each->op != operation::erase &&
            !is_dead(*each)) {
            return fmt::format("version {} was lost", each->number);
        }
        if (each->op != operation::patch) {
            return held.empty() || is_dead(*each) ? ""
                                                  : fmt::format("version {} remains", held.back());
        }
    }
    return "";
}

std::string model::fault_in_tree(const versions& all) const {
    const auto& newest = *all.rbegin()->second;
    std::set<std::string> held;
    std::set<std::int64_t> numbers;
    for (const auto& [id, each] : documents_) {
        if (root_of(id) == newest.id && !each.history.empty()) {
            held.insert(id);
            numbers.insert(each.history.back());
        }
    }
    if (newest.has_poison && !is_dead(newest)) {
        return fmt::format("version {} failed, and is no dead letter", newest.number);
    }
    // A crash can cut off a version that is then superseded by one that fails.
    if (is_dead(newest) && !numbers.contains(newest.number)) {
        return "";
    }
    // It can also cut off a tree whose replay then times out.
    if (is_dead(newest) && !newest.has_poison && gate_restarted_ && rules_.has_tree_timeouts &&
        !rules_.goes_on_incomplete) {
        return "";
    }
    if (!numbers.empty() && *numbers.begin() < newest.number) {
        return fmt::format("part of version {} remains", *numbers.begin());
    }
    if (newest.has_poison && !rules_.goes_on_incomplete) {
        return "part of a failed tree was written";
    }
    return held == newest.documents
               ? ""
               : fmt::format("the target holds {} instead of {}", held, newest.documents);
}

}  // namespace penstock::simulation
