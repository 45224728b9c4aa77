#pragma once

#include <memory>

#include "pipeline/flight.hpp"
#include "pipeline/plan.hpp"

namespace penstock {

/// Decodes a message, gives it its seq, and refuses it if it lacks what the resequencer needs. That
/// takes no state, so any thread can do it.
///
/// The JSON is checked here, before the record registers, so that a broken message never
/// supersedes a good one.
std::unique_ptr<flight> make_flight(delivery read, const pipeline_plan& plan);

/// Carries out a `register` or an `unregister` step on what the record owes.
void adjust_debts(record& item, const step_plan& step);

/// Filters a record out if it does not owe the pipeline's gate.
void drop_if_unregistered(record& item, const pipeline_plan& plan);

}  // namespace penstock
