#include "pipeline/mark_keeper.hpp"

#include <algorithm>
#include <utility>

#include "pipeline/registrar.hpp"
#include "resequencer/registration.hpp"

namespace penstock {

mark_keeper::mark_keeper(gate& own, assembly& parts, const mailbox& inbox, listeners tell)
    : gate_(own),
      parts_(parts),
      inbox_(inbox),
      ledger_(inbox, parts.counts, "its ledger"),
      tell_(std::move(tell)) {}

void mark_keeper::recall(const std::vector<flight*>& flights) {
    if (unloaded_.size() < 2) {
        unloaded_.emplace_back();
    }
    auto& next = unloaded_.back();
    for (auto* each : flights) {
        each->has_ticket = true;
        next.flights.push_back(each);
        if (gate_.reserve(*each, each->item.root())) {
            next.first_of_id.push_back(each);
        }
    }
    if (unloaded_.size() == 1) {
        resolve_next();
    }
}

void mark_keeper::resolve_next() {
    const auto load_marks = [this] {
        load(unloaded_.front().first_of_id, load_pause_,
             [this](const stored_marks& found) { on_loaded(found); });
    };
    if (!parts_.plan.wiring.is_announced) {
        load_marks();
        return;
    }
    parts_.marks->resolve(
        highest_of(unloaded_.front().flights, true, {}, {}),
        inbox_.reply<outcome, std::vector<registration>>(
            [this, load_marks](const outcome& result, std::vector<registration> higher) {
                if (ledger_.worked(result, load_pause_, [this] { resolve_next(); })) {
                    std::ranges::sort(higher, {}, &registration::id);
                    unloaded_.front().expected = std::move(higher);
                    load_marks();
                }
            }));
}

/// `flights` must stay as they are until `done`.
void mark_keeper::load(const std::vector<flight*>& flights, timer& pause,
                       const std::function<void(const stored_marks&)>& done) {
    std::vector<std::string> ids;
    ids.reserve(flights.size());
    for (const auto* each : flights) {
        ids.push_back(each->item.root());
    }
    parts_.marks->load(
        std::move(ids),
        inbox_.reply<outcome, stored_marks>([this, &flights, &pause, done](
                                                const outcome& result, const stored_marks& found) {
            if (ledger_.worked(result, pause,
                               [this, &flights, &pause, done] { load(flights, pause, done); })) {
                done(found);
            }
        }));
}

void mark_keeper::on_loaded(const stored_marks& found) {
    const auto loaded = std::move(unloaded_.front());
    unloaded_.pop_front();
    load_pause_.reset();
    if (!unloaded_.empty()) {
        resolve_next();
    }
    for (std::size_t i = 0; i < found.size(); ++i) {
        if (!found[i].content.empty()) {
            gate::recall(*loaded.first_of_id[i], read_mark(found[i].content));
            loaded.first_of_id[i]->stamp() = found[i].stamp;
        }
    }
    for (auto* each : loaded.flights) {
        tell_.recalled(*each, overtaken_since(*each, loaded.expected));
    }
}

std::optional<time_point> mark_keeper::overtaken_since(
    const flight& own, const std::vector<registration>& expected) const {
    const auto newer = std::ranges::lower_bound(expected, own.item.id, {}, &registration::id);
    // Each part of a tree would have to get the same answer.
    if (newer == expected.end() || newer->id != own.item.id || own.item.is_part() ||
        !covers(*newer, own.item)) {
        return std::nullopt;
    }
    const auto& passed = gate::mark_of(own);
    const auto since = passed ? std::max(newer->since, passed->date) : newer->since;
    return inbox_.now() - std::max(inbox_.date() - since, duration::zero());
}

void mark_keeper::flush() {
    if (saving_.empty() && !unsaved_.empty()) {
        saving_.swap(unsaved_);
        write();
    }
}

void mark_keeper::write() {
    const auto retention = parts_.plan.gate ? parts_.plan.gate->keep_deleted : duration::zero();
    const auto first_stamp = parts_.take_stamps(saving_.size());
    std::vector<mark_change> changes;
    changes.reserve(saving_.size());
    for (auto* each : saving_) {
        const auto& set = gate::mark_set_by(*each);
        each->item.version = each->version();  // It may have followed another owner's mark.
        const bool expires = set.is_tombstone() && retention > duration::zero();
        changes.push_back(
            {.id = each->item.id,
             .next = {write_mark(set), first_stamp + std::ssize(changes)},
             .replaces = each->stamp(),
             .expires = expires ? std::optional(set.date + retention) : std::nullopt});
    }
    parts_.marks->save(
        std::move(changes),
        inbox_.reply<outcome, std::vector<std::size_t>>(
            [this, first_stamp](const outcome& result, const std::vector<std::size_t>& refused) {
                if (ledger_.worked(result, save_pause_, [this] { write(); })) {
                    on_written(first_stamp, refused);
                }
            }));
}

/// A mark that was only settled is not saved again: the other owner will settle its own, and the
/// stamp that nobody has stored gets the id's next save refused.
void mark_keeper::on_written(std::int64_t first_stamp, const std::vector<std::size_t>& refused) {
    const auto written = std::exchange(saving_, {});
    for (std::size_t i = 0; i < written.size(); ++i) {
        written[i]->stamp() = first_stamp + static_cast<std::int64_t>(i);
        if (written[i]->has_passed && std::ranges::binary_search(refused, i)) {
            saving_.push_back(written[i]);
        } else {
            tell_.saved(*written[i]);
        }
    }
    if (!saving_.empty()) {
        load(saving_, save_pause_, [this](const stored_marks& found) { on_reloaded(found); });
    }
}

void mark_keeper::on_reloaded(const stored_marks& found) {
    const auto refused = std::exchange(saving_, {});
    for (std::size_t i = 0; i < refused.size(); ++i) {
        const auto& [content, stamp] = found[i];
        gate::overrule(*refused[i],
                       content.empty() ? std::nullopt : std::optional(read_mark(content)));
        refused[i]->stamp() = stamp;
        tell_.overruled(*refused[i]);
    }
}

}  // namespace penstock
