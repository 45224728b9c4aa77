#pragma once

#include <chrono>
#include <memory>

#include <absl/functional/any_invocable.h>

namespace penstock {

using duration = std::chrono::milliseconds;
using time_point = std::chrono::steady_clock::time_point;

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
};

}  // namespace penstock
