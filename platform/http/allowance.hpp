#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>

#include "platform/executor.hpp"

namespace penstock::http {

/// How much longer a client may keep the server waiting. Only that waiting uses it up, so a client
/// is not blamed for a slow handler or for a body that had to wait for memory.
///
/// With a rate, each byte earns time back, up to what there was at first. That cuts off both a
/// client that trickles and one that falls silent after a fast start.
class allowance {
public:
    allowance() = default;
    explicit allowance(duration whole, std::size_t bytes_a_second = 0)
        : whole_(whole), left_(whole), rate_(bytes_a_second) {}

    /// The end of the wait that is going on, or never.
    time_point deadline() const { return deadline_; }

    void start_waiting(time_point now) {
        deadline_ = now + std::chrono::duration_cast<time_point::duration>(left_);
    }

    void stop_waiting(time_point now, std::size_t bytes) {
        if (deadline_ != time_point::max()) {
            const seconds earned(
                rate_ == 0 ? 0 : static_cast<double>(bytes) / static_cast<double>(rate_));
            left_ = std::min<seconds>(whole_, deadline_ - now + earned);
            deadline_ = time_point::max();
        }
    }

private:
    using seconds = std::chrono::duration<double>;

    seconds whole_{};
    seconds left_{};
    std::size_t rate_ = 0;
    time_point deadline_ = time_point::max();
};

}  // namespace penstock::http
