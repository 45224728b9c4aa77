#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "platform/executor.hpp"

namespace penstock {

/// An executor on threads of its own. With one thread, tasks run in the order posted.
class thread_executor final : public executor {
public:
    /// `name` shows in `top` and in debuggers.
    explicit thread_executor(const std::string& name, std::size_t threads = 1);
    ~thread_executor() override;

    void post(callback<> task) override;
    timer after(duration delay, callback<> task) override;
    time_point now() const override;

    /// Waits for the tasks that are running. Those that are queued, or posted later, never run.
    void stop();

private:
    struct state;
    std::unique_ptr<state> state_;
};

/// Names the calling thread.
void name_thread(const std::string& name);

}  // namespace penstock
