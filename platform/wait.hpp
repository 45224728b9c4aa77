#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>

#include "platform/executor.hpp"

/// For threads that may block: waits that end early when the process is stopping.
namespace penstock {

/// Returns false if `stop` cut the pause short.
inline bool pause_for(duration span, const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, span, [] { return false; });
    return !stop.stop_requested();
}

/// Calls `start` with a callback, and waits for the value that the callback gets.
/// Empty if `stop` came first.
template <typename T, typename Start>
std::optional<T> wait_for(Start start, const std::stop_token& stop = {}) {
    struct shared {
        std::mutex mutex;
        std::condition_variable_any changed;
        std::optional<T> value;
    };
    const auto state = std::make_shared<shared>();
    start([state](T value) {
        const std::scoped_lock lock(state->mutex);
        state->value = std::move(value);
        state->changed.notify_one();
    });
    std::unique_lock lock(state->mutex);
    state->changed.wait(lock, stop, [&] { return state->value.has_value(); });
    return std::move(state->value);
}

}  // namespace penstock
