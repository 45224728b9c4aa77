#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "pipeline/assembly.hpp"
#include "pipeline/flight.hpp"
#include "pipeline/insistence.hpp"

namespace penstock {

/// The highest version of each id among `flights`, as the ledger takes them.
std::vector<registration> highest_of(const std::vector<flight*>& flights, bool keeps_place,
                                     wall_time now, duration timeout);

/// REGISTER for gates in other pipelines: notes in their ledgers what is on its way to them.
class registrar {
public:
    /// `registered` gets each batch once all the ledgers have it, in the order given.
    registrar(assembly& parts, const mailbox& inbox,
              std::function<void(std::vector<flight*>)> registered);

    void add(std::vector<flight*> flights);

private:
    void write(std::size_t gate);

    assembly& parts_;
    const mailbox& inbox_;
    insistence ledgers_;
    std::function<void(std::vector<flight*>)> registered_;
    std::deque<std::vector<flight*>> batches_;
    timer pause_;
};

/// The other end: reports, now and then, the registrations whose record has not come in time.
class registration_sweeper {
public:
    registration_sweeper(assembly& parts, const mailbox& inbox, duration timeout);

private:
    void wait();
    void sweep();
    void report(const std::vector<registration>& expired, const std::vector<stored_mark>& marks);

    assembly& parts_;
    const mailbox& inbox_;
    duration timeout_;
    timer pause_;
    log::throttle log_;
};

}  // namespace penstock
