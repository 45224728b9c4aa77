#include "pipeline/read_ahead.hpp"

#include <utility>

namespace penstock {

budget read_ahead::room() const {
    const std::scoped_lock lock(mutex_);
    return free_quarter();
}

void read_ahead::take(budget read) {
    const std::scoped_lock lock(mutex_);
    used_ = {used_.messages + read.messages, used_.bytes + read.bytes};
}

bool read_ahead::give_back(budget freed, std::vector<position> committable) {
    const std::scoped_lock lock(mutex_);
    const bool was_full = free_quarter().messages == 0;
    used_ = {used_.messages - freed.messages, used_.bytes - freed.bytes};
    changed_ = changed_ || committable != positions_;
    positions_ = std::move(committable);
    return was_full && free_quarter().messages > 0;
}

std::optional<std::vector<position>> read_ahead::take_positions() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(changed_, false) ? std::optional(positions_) : std::nullopt;
}

void read_ahead::reset() {
    const std::scoped_lock lock(mutex_);
    used_ = {};
    positions_.clear();
    changed_ = false;
}

std::size_t read_ahead::in_flight() const {
    const std::scoped_lock lock(mutex_);
    return used_.messages;
}

bool read_ahead::expects_commit() const {
    const std::scoped_lock lock(mutex_);
    return changed_ || used_.messages > 0;
}

budget read_ahead::free_quarter() const {
    const budget quarter{(limit_.messages + 3) / 4, (limit_.bytes + 3) / 4};
    const bool fits = used_.messages + quarter.messages <= limit_.messages &&
                      used_.bytes + quarter.bytes <= limit_.bytes;
    return fits ? quarter : budget{};
}

}  // namespace penstock
