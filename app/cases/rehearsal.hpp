#pragma once

#include "app/cases/findings.hpp"
#include "app/cases/suite.hpp"

namespace penstock::cases {

/// Sends a case's records through the router and the runtimes of a configuration, with topics and
/// ledgers in memory, on this thread and in simulated time. Throws what stages throw when made.
findings rehearse(const config& settings, const test_case& own);

}  // namespace penstock::cases
