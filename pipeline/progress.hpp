#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "pipeline/flight.hpp"
#include "pipeline/read_ahead.hpp"

namespace penstock {

/// Owns the flights of unfinished messages, and so knows how much room they take and how far each
/// partition may be committed: up to its oldest one. It never counts offsets, so gaps do no harm,
/// and one slow record costs no memory for those that finish behind it.
class progress {
public:
    explicit progress(budget limit) : limit_(limit) {}

    /// Call it in log order.
    flight& add(std::unique_ptr<flight> read);
    /// Destroys it.
    void finish(flight& done);
    /// Notes that a partition holds no further message before this position.
    void skip_to(position end);

    /// Frees room although its messages are unfinished, and takes it back before they finish.
    void lend(budget room);
    void retake(budget room);

    /// Whether there is no room to read more.
    bool is_full() const { return free_quarter(used_, limit_).messages == 0; }

    std::vector<position> committable() const;
    /// Empty if nothing has changed since the last.
    std::optional<progress_report> take_report();

private:
    struct partition {
        flight_owner unfinished;
        std::int64_t next = 0;
    };

    budget limit_;
    budget used_;
    std::map<std::int32_t, partition> partitions_;
    progress_report report_;
    bool has_news_ = false;
};

}  // namespace penstock
