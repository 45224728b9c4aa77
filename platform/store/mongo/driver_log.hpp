#pragma once

#include <string>

#include "platform/executor.hpp"

namespace penstock::mongo {

/// Sends libmongoc's log to ours from now on. Calling it again does nothing.
void adopt_driver_log();

/// Runs `action`, and returns the first warning that libmongoc gives meanwhile on this thread.
/// None of them is logged.
std::string first_warning_of(callback<> action);

}  // namespace penstock::mongo
