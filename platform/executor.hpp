#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

#include <absl/functional/any_invocable.h>

namespace penstock {

using duration = std::chrono::milliseconds;
using time_point = std::chrono::steady_clock::time_point;
/// For what is stored, or shown to another process. It can jump, so nothing is ordered by it.
using wall_time = std::chrono::sys_time<duration>;

inline wall_time wall_now() {
    return std::chrono::floor<duration>(std::chrono::system_clock::now());
}

inline std::int64_t milliseconds_of(wall_time at) {
    return at.time_since_epoch().count();
}

template <typename... Arguments>
using callback = absl::AnyInvocable<void(Arguments...)>;

/// Keeps a delayed task scheduled. Dropping it, on the executor's thread, cancels the task.
using timer = std::shared_ptr<void>;

/// Somewhere to run tasks, and a clock. Logic that takes both from here runs unchanged on a real
/// thread and in a test that moves time by hand.
class executor {
public:
    virtual ~executor() = default;

    /// May be called from any thread. The task never runs inside this call.
    virtual void post(callback<> task) = 0;
    [[nodiscard]] virtual timer after(duration delay, callback<> task) = 0;
    virtual time_point now() const = 0;
    virtual wall_time date() const { return wall_now(); }
};

}  // namespace penstock
