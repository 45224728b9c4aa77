#pragma once

#include <string>

#include "record/json_view.hpp"

namespace penstock {

class service;

/// The state of a service at one moment.
struct status {
    /// Everything that was acknowledged before it was taken is finished, and no agent is at work.
    bool idle = false;
    /// The same, counting only the pipelines of this process.
    bool idle_here = false;
    /// An agent has reported a problem.
    bool troubled = false;
    /// Why the queue did not answer, if it did not.
    std::string queue_error;
    /// All of it, as `GET /api/status` shows it.
    std::string json;
};

/// Asks the queue, so it blocks.
status take_status(service& subject);

/// The JSON of a status, as lines for people.
std::string describe_status(json_view json);

/// The same in one short line, for a display of progress.
std::string describe_progress(json_view json);

}  // namespace penstock
