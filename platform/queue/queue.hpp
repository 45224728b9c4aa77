#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "platform/executor.hpp"
#include "platform/outcome.hpp"
#include "record/message.hpp"

namespace penstock {

/// The queue cannot be reached or written just now. Trying again later may work.
/// Any other exception from a queue means that it will not.
class queue_unavailable : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

struct topic_plan {
    std::string name;
    /// Every group that reads it, in any process. The embedded queue frees a message when all of
    /// these are past it, and keeps all messages of a topic that has none.
    std::vector<std::string> groups;
    /// Its messages never expire, and it takes larger ones than other topics do, since a dead
    /// letter is a message that was accepted elsewhere plus a reason.
    bool holds_dead_letters = false;
};

struct delivery {
    message content;
    place at;
};

/// The next offset to read in one partition of a consumer's topic.
struct position {
    std::int32_t partition = 0;
    std::int64_t next = 0;

    friend bool operator==(const position&, const position&) = default;
};

struct fetched {
    /// In log order within each partition.
    std::vector<delivery> messages;
    /// Partitions that were read to their end after `messages`. Committing these positions steps
    /// over offsets that hold no message, such as the marker at the end of a transaction.
    std::vector<position> ends;
};

/// How much a reader has room for. A poll stops after the message that reaches either amount.
struct budget {
    std::size_t messages = 0;
    std::size_t bytes = 0;

    bool fits_in(const budget& limit) const {
        return messages <= limit.messages && bytes <= limit.bytes;
    }

    friend budget operator+(const budget& a, const budget& b) {
        return {a.messages + b.messages, a.bytes + b.bytes};
    }
    void operator+=(const budget& more) { *this = *this + more; }
    void operator-=(const budget& less) { *this = {messages - less.messages, bytes - less.bytes}; }
};

/// One member of a group, reading one topic from the group's committed positions, or from the
/// start. Except for `wake`, it is used by one thread.
class consumer {
public:
    /// Commits are flushed, and the group is left. That never calls `on_revoke`, and takes a few
    /// seconds at most, even if the broker is gone.
    virtual ~consumer() = default;

    /// Returns as soon as there is anything, after `wait`, or on `wake`. Call it also with no
    /// room: that keeps this member in its group. It rides out outages, and throws only for what
    /// waiting cannot mend.
    virtual fetched poll(budget room, duration wait) = 0;

    /// Does not wait. A commit that fails is repeated, or overtaken by a later one.
    virtual void commit(const std::vector<position>& positions) = 0;

    /// Ends the current or next wait in `poll`.
    virtual void wake() = 0;
};

struct subscription {
    std::string topic;
    std::string group;
    /// Set if this member relies on state that only its own process can reach; it names that
    /// state. `poll` then throws rather than share the topic with an earlier member that names
    /// another, and a restarted process takes its partitions back without waiting for a timeout.
    std::string local_state;
    /// Called inside `poll` before all partitions are taken away. It returns when their work has
    /// stopped, with the positions to commit. What that `poll` returns was read afterwards.
    std::function<std::vector<position>()> on_revoke;
};

/// On a message that `queue::newest` has cut down. Its value is the size that the message has.
inline constexpr std::string_view abridged_header = "penstock.abridged";

/// Durable topics of keyed messages. All members may be called from any thread.
class queue {
public:
    virtual ~queue() = default;

    /// Creates the topics that are missing. Call it, with all topics, before anything else.
    /// Blocks for a few seconds at most, and throws queue_unavailable.
    virtual void prepare(const std::vector<topic_plan>& topics) = 0;

    /// The largest `message::size` that a prepared topic takes. Does not block.
    virtual std::size_t max_message_size(const std::string& topic) const = 0;

    /// Appends messages, in order for each key, without blocking. Calls `done`, from any thread,
    /// with one outcome each: done once it is durable, failed if it can never be written, or
    /// unavailable, in which case it may have been written all the same.
    virtual void send(const std::string& topic, std::vector<message> messages,
                      callback<std::vector<outcome>> done) = 0;

    /// The queue must outlive the consumer.
    virtual std::unique_ptr<consumer> subscribe(subscription wanted) = 0;

    /// How many offsets lie beyond the group's commits, counting every send that was reported done
    /// before this call. With an empty `group`, how many the topic holds. Blocks for a few seconds
    /// at most, and throws queue_unavailable.
    virtual std::int64_t backlog(const std::string& topic, const std::string& group) = 0;

    /// The newest `limit` messages, oldest first, without consuming them. One above 64 KiB comes
    /// without its value and its large headers. Blocks and throws as `backlog` does.
    virtual std::vector<delivery> newest(const std::string& topic, std::size_t limit) = 0;
};

}  // namespace penstock
