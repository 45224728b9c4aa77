#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "pipeline/assembly.hpp"
#include "pipeline/flight.hpp"
#include "pipeline/mailbox.hpp"

namespace penstock {

/// Carries marks between a gate and its ledger, in batches. While the ledger fails, flights wait.
class mark_keeper {
public:
    using listener = std::function<void(flight&)>;

    /// `recalled` gets flights in the order that they were given to `recall`.
    mark_keeper(gate& own, ledger& marks, const mailbox& inbox, statistics& counts,
                listener recalled, listener saved);

    /// Reserves the flights' ids at the gate, and fetches the marks that it lacks.
    void recall(std::vector<flight*> flights);

    /// Makes the mark that a flight has set durable.
    void save(flight& passed) { unsaved_.push_back(&passed); }

    /// Saves a mark that nothing waits for, because losing it costs only a repeated delete.
    void save_lazily(const flight& passed);

    /// Starts a save, unless one is under way: batches grow while the ledger is busy.
    void flush();

    bool is_saving() const { return !saving_.empty(); }

private:
    struct batch {
        std::vector<flight*> flights;
        /// Those that brought their id into memory.
        std::vector<flight*> first_of_id;
    };

    void load_next();
    void on_loaded(const std::vector<stored_mark>& found);
    void write();
    bool worked(const outcome& result, timer& pause, callback<> again);

    gate& gate_;
    ledger& ledger_;
    const mailbox& inbox_;
    statistics& counts_;
    listener recalled_;
    listener saved_;
    std::deque<batch> unloaded_;
    std::vector<flight*> unsaved_;
    std::vector<flight*> saving_;
    timer load_pause_;
    timer save_pause_;
    std::vector<mark_change> lazy_;
};

}  // namespace penstock
