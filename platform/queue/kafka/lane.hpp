#pragma once

#include <cstddef>
#include <deque>

#include "platform/queue/kafka/shipment.hpp"

namespace penstock::kafka {

/// Holds back the messages for one partition while a request for it is under way.
///
/// librdkafka's idempotent producer would not send them any sooner, as it counts messages against
/// its limit of five requests. But its thread spins for as long as it holds them, which takes a
/// whole core wherever a broker needs some milliseconds to answer.
class lane {
public:
    /// After this long without a report they go to librdkafka all the same, whose timeouts then
    /// apply.
    static constexpr duration longest_hold{250};

    void hold(shipment::label& message, time_point now) {
        if (held_.empty()) {
            held_since_ = now;
        }
        held_.push_back(&message);
    }

    /// Passes on what may go now, in order: one batch of `batch_size` bytes, or else all.
    void release(std::size_t batch_size, time_point now, const auto& send) {
        if (!held_.empty() && now - held_since_ >= longest_hold) {
            release_all(send);
        } else if (!held_.empty() && unreported_ == 0) {
            held_since_ = now;
            std::size_t size = 0;
            do {
                size += held_.front()->size;
                send(take());
            } while (!held_.empty() && size + held_.front()->size <= batch_size);
        }
    }

    void release_all(const auto& send) {
        while (!held_.empty()) {
            send(take());
        }
    }

    void note_sent() { ++unreported_; }
    void note_reported() { --unreported_; }
    bool holds_any() const { return !held_.empty(); }

private:
    shipment::label& take() {
        auto& first = *held_.front();
        held_.pop_front();
        return first;
    }

    std::deque<shipment::label*> held_;
    std::size_t unreported_ = 0;
    time_point held_since_;
};

}  // namespace penstock::kafka
