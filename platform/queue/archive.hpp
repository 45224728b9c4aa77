#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "platform/queue/queue.hpp"

namespace penstock {

/// The offsets from `first` up to `end` in one partition, in one life of its topic.
struct stretch {
    std::int64_t log = 0;
    std::int32_t partition = 0;
    std::int64_t first = 0;
    std::int64_t end = 0;
};

/// The side of a queue that reads by offset, for topics that no group reads. Its members may be
/// called from any thread. They block, and throw queue_unavailable.
class archive {
public:
    virtual ~archive() = default;

    /// What each partition holds, leaving out those that hold nothing.
    virtual std::vector<stretch> held(const std::string& topic) = 0;

    /// Passes on, in order, what is still there of a stretch that was held, until `take` says no.
    virtual void read(const std::string& topic, const stretch& wanted,
                      const std::function<bool(delivery&&)>& take) = 0;

    /// Deletes a partition's messages before `end`.
    virtual void free_before(const std::string& topic, std::int32_t partition,
                             std::int64_t end) = 0;
};

/// Throws std::logic_error for a queue that has none.
archive& archive_of(queue& topics);

/// A log cannot lose single messages. So beside a topic that holds dead letters, a queue keeps this
/// one, for notes of those that no longer count.
std::string settlements_of(const std::string& topic);
std::vector<topic_plan> with_settlements(std::vector<topic_plan> plans);

}  // namespace penstock
