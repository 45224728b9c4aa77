#include "pipeline/read_ahead.hpp"

#include <utility>

namespace penstock {

budget free_quarter(budget used, budget limit) {
    const budget quarter{(limit.messages + 3) / 4, (limit.bytes + 3) / 4};
    return (used + quarter).fits_in(limit) ? quarter : budget{};
}

budget read_ahead::room() const {
    const std::scoped_lock lock(mutex_);
    return free_quarter(used_, limit_);
}

void read_ahead::take(budget read) {
    const std::scoped_lock lock(mutex_);
    used_ += read;
}

bool read_ahead::give_back(progress_report report) {
    const std::scoped_lock lock(mutex_);
    const bool was_full = free_quarter(used_, limit_).messages == 0;
    used_ += report.retaken;
    used_ -= report.freed;
    changed_ = changed_ || report.committable != positions_;
    positions_ = std::move(report.committable);
    return was_full && free_quarter(used_, limit_).messages > 0;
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

}  // namespace penstock
