#pragma once

#include <string>
#include <vector>

#include "platform/log.hpp"
#include "platform/queue/queue.hpp"

namespace penstock {

/// A message that cannot go on, and why.
struct dead_letter {
    message original;
    std::string reason;
    /// Empty if the router turned it down, and for a notification, whose stage is `delivery`.
    std::string pipeline;
    /// Empty if it reached none, because it is no record.
    std::string stage;
    /// `topic:partition:offset`, if it was read from one.
    std::string position;
    /// Set when it is written.
    std::string time;

    /// The router, or the pipeline and the stage, for a message.
    std::string where() const;
};

/// The topic where dead letters wait. Each is the original message, with the rest in headers.
class dead_letters {
public:
    dead_letters(queue& topics, std::string topic) : queue_(topics), topic_(std::move(topic)) {}

    /// Logs and writes it, without blocking. It is durable if the outcome is done.
    void add(dead_letter letter, callback<outcome> done);

    /// These block, and throw queue_unavailable.
    std::int64_t count() const { return queue_.backlog(topic_, ""); }
    std::vector<dead_letter> newest(std::size_t limit) const;

private:
    queue& queue_;
    std::string topic_;
    log::throttle log_;
};

}  // namespace penstock
