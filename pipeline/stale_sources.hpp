#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "platform/log.hpp"

namespace penstock {

/// Notices a sender whose counter has started again: one record after another is older than what
/// the target has, and none is newer. Any thread may read it.
class stale_sources {
public:
    struct finding {
        std::string source;
        /// In a row.
        std::int64_t dropped = 0;
        /// By how much its epoch must rise.
        std::int64_t epochs_needed = 1;

        std::string remedy() const;
    };

    explicit stale_sources(std::string pipeline) : pipeline_(std::move(pipeline)) {}

    void note_stale(const std::string& source, std::int64_t epochs_behind);
    /// Cheap when no source is stale.
    void note_fresh(const std::string& source);

    std::vector<finding> findings() const;

private:
    std::string pipeline_;
    std::atomic<bool> has_any_ = false;
    mutable std::mutex mutex_;
    std::map<std::string, finding> by_source_;
    log::throttle log_;
};

}  // namespace penstock
