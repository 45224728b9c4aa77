#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "pipeline/flight.hpp"

namespace penstock {

/// Owns the unfinished flights, and so knows how far each partition may be committed: up to its
/// oldest one. It never counts offsets, so gaps do no harm, and one slow record costs no memory
/// for those that finish behind it.
class progress {
public:
    progress() = default;
    progress(const progress&) = delete;
    progress& operator=(const progress&) = delete;
    ~progress();

    /// Call it in log order.
    flight& add(std::unique_ptr<flight> read);
    /// Destroys it.
    static void finish(flight& done);
    /// Notes that a partition holds no further message before this position.
    void skip_to(position end) { partitions_[end.partition].next = end.next; }

    std::vector<position> committable() const;

private:
    struct partition {
        flight_list<&flight::in_partition> unfinished;
        std::int64_t next = 0;
    };

    std::map<std::int32_t, partition> partitions_;
};

}  // namespace penstock
