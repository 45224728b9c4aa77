#include "pipeline/mark_keeper.hpp"

#include <utility>

namespace penstock {

mark_keeper::mark_keeper(gate& own, ledger& marks, const mailbox& inbox, statistics& counts,
                         listener recalled, listener saved)
    : gate_(own),
      ledger_(marks),
      inbox_(inbox),
      counts_(counts),
      recalled_(std::move(recalled)),
      saved_(std::move(saved)) {}

void mark_keeper::recall(std::vector<flight*> flights) {
    batch next{.flights = std::move(flights)};
    for (auto* each : next.flights) {
        each->has_ticket = true;
        if (gate_.reserve(*each, each->item.id)) {
            next.first_of_id.push_back(each);
        }
    }
    unloaded_.push_back(std::move(next));
    if (unloaded_.size() == 1) {
        load_next();
    }
}

void mark_keeper::load_next() {
    std::vector<std::string> ids;
    ids.reserve(unloaded_.front().first_of_id.size());
    for (const auto* each : unloaded_.front().first_of_id) {
        ids.push_back(each->item.id);
    }
    ledger_.load(std::move(ids),
                 inbox_.reply<outcome, std::vector<stored_mark>>(
                     [this](const outcome& result, const std::vector<stored_mark>& found) {
                         if (worked(result, load_pause_, [this] { load_next(); })) {
                             on_loaded(found);
                         }
                     }));
}

void mark_keeper::on_loaded(const std::vector<stored_mark>& found) {
    const auto loaded = std::move(unloaded_.front());
    unloaded_.pop_front();
    if (!unloaded_.empty()) {
        load_next();
    }
    for (std::size_t i = 0; i < found.size(); ++i) {
        if (!found[i].content.empty()) {
            gate::recall(*loaded.first_of_id[i], read_mark(found[i].content));
        }
    }
    for (auto* each : loaded.flights) {
        recalled_(*each);
    }
}

void mark_keeper::save_lazily(const flight& passed) {
    lazy_.push_back({passed.item.id, {write_mark(gate::mark_of(passed))}});
}

void mark_keeper::flush() {
    // These go first and are never repeated, so they cannot overwrite a later mark.
    if (!lazy_.empty()) {
        ledger_.save(std::exchange(lazy_, {}), [](const outcome&, const auto&) {});
    }
    if (saving_.empty() && !unsaved_.empty()) {
        saving_.swap(unsaved_);
        write();
    }
}

void mark_keeper::write() {
    std::vector<mark_change> entries;
    entries.reserve(saving_.size());
    for (const auto* each : saving_) {
        entries.push_back({each->item.id, {write_mark(gate::mark_of(*each))}});
    }
    ledger_.save(std::move(entries), inbox_.reply<outcome, std::vector<std::size_t>>(
                                         [this](const outcome& result, const auto&) {
                                             if (worked(result, save_pause_, [this] { write(); })) {
                                                 for (auto* each : std::exchange(saving_, {})) {
                                                     saved_(*each);
                                                 }
                                             }
                                         }));
}

bool mark_keeper::worked(const outcome& result, timer& pause, callback<> again) {
    static const std::string part = "its ledger";
    if (result.ok()) {
        counts_.clear_waiting(part);
    } else {
        counts_.set_waiting(part, result.reason);
        pause = inbox_.after(std::chrono::seconds(1), std::move(again));
    }
    return result.ok();
}

}  // namespace penstock
