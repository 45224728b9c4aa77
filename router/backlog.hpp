#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "platform/queue/queue.hpp"

namespace penstock {

/// Knows how far each pipeline is behind, so that senders can be held back before a topic grows
/// without bound. Safe to share between threads.
class backlog {
public:
    /// One pipeline's view of its topic.
    struct reader {
        std::string topic;
        std::string group;
    };

    /// `readers` has each pipeline before those that read what it publishes.
    backlog(queue& topics, std::vector<reader> readers, std::int64_t limit);

    /// Asks the queue, and returns the lag of each reader. If all are 0, everything that was
    /// acknowledged before the call is finished: a pipeline commits only after what it published
    /// is durable, and that is measured later. Blocks, and throws queue_unavailable.
    std::vector<std::int64_t> measure();

    /// Counts messages towards the limit until the next measurement sees them.
    void add(const std::string& topic, std::int64_t messages);

    /// The backlogs of all topics together, as far as they are known without asking the queue.
    std::int64_t total() const;
    bool is_read(const std::string& topic) const;

    /// Says that a topic is full whenever `downstream`, which it feeds, is.
    void link(const std::string& topic, const std::string& downstream);

    /// Why `topic` should get nothing more for now; empty if it may.
    std::optional<std::string> objection(const std::string& topic) const;

private:
    struct level {
        std::int64_t measured = 0;
        std::int64_t added = 0;
        std::int64_t added_when_measured = 0;
        std::vector<std::string> downstream;

        std::int64_t size() const { return measured + added - added_when_measured; }
    };

    std::optional<std::string> find_full(const std::string& topic) const;

    queue& queue_;
    std::vector<reader> readers_;
    std::int64_t limit_;
    mutable std::mutex mutex_;
    /// Only topics that a pipeline reads. Nothing here would ever drain the others.
    std::map<std::string, level> levels_;
};

}  // namespace penstock
