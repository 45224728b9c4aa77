#pragma once

#include <memory>
#include <string>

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
    /// Where its pipeline first read it, as `write_place` gives that.
    std::string first_read;
    /// Set when it is written.
    std::string time;
    /// The size of a message that was too large to be kept. `original` then has only its key.
    std::string lost_size;

    /// The router, or the pipeline and the stage, for a message.
    std::string where() const;
};

/// The letter that a message of the dead letters' topic holds.
dead_letter read_dead_letter(message stored);

class shelf;

/// The topic where dead letters wait. Each is the original message, with the rest in headers.
class dead_letters {
public:
    dead_letters(queue& topics, std::string topic);
    ~dead_letters();

    /// Logs and writes it, without blocking. It is durable if the outcome is done.
    void add(dead_letter letter, callback<outcome> done);

    /// Those that are not settled. Blocks, and throws queue_unavailable.
    std::int64_t count() const;

    shelf& waiting() { return *shelf_; }
    queue& topics() { return queue_; }

private:
    queue& queue_;
    std::string topic_;
    std::unique_ptr<shelf> shelf_;
    log::throttle log_;
};

}  // namespace penstock
