#pragma once

#include <chrono>
#include <functional>
#include <stop_token>
#include <string>

#include "agents/agent.hpp"
#include "agents/files/crawl_state.hpp"
#include "agents/files/options.hpp"
#include "agents/files/outbox.hpp"
#include "agents/files/sightings.hpp"

namespace penstock::files {

using wall_clock = std::function<std::chrono::system_clock::time_point()>;

/// What the two halves of a pass share: the scan, which sends what is new or changed, and the
/// sweep, which deletes what the scan has shown to be gone.
struct pass {
    const options& wanted;
    /// Absolute, and without links.
    std::string root;
    crawl_state& state;
    outbox& out;
    std::stop_token stop;
    /// Files are sent even if they have not changed.
    bool resend = false;

    baseline since;
    sightings seen;
    pass_report report;
};

}  // namespace penstock::files
