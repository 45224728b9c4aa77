#pragma once

#include <string>
#include <utility>

#include "pipeline/mailbox.hpp"
#include "pipeline/statistics.hpp"
#include "platform/outcome.hpp"

namespace penstock {

/// Repeats a call that the pipeline cannot do without, and shows meanwhile what it waits for.
class insistence {
public:
    insistence(const mailbox& inbox, statistics& counts, std::string part)
        : inbox_(inbox), counts_(counts), part_(std::move(part)) {}

    /// If the call did not work, sets `pause` to run `again` in a while.
    bool worked(const outcome& result, timer& pause, callback<> again) const {
        if (result.ok()) {
            counts_.clear_waiting(part_);
        } else {
            counts_.set_waiting(part_, result.reason);
            pause = inbox_.after(std::chrono::seconds(1), std::move(again));
        }
        return result.ok();
    }

private:
    const mailbox& inbox_;
    statistics& counts_;
    std::string part_;
};

}  // namespace penstock
