#include "app/stop_signal.hpp"

#include <pthread.h>

#include <csignal>
#include <cstdlib>
#include <optional>

#include "app/exit_code.hpp"
#include "platform/log.hpp"

namespace penstock {
namespace {

sigset_t stop_signals() {
    sigset_t set{};
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    return set;
}

[[noreturn]] void exit_at_once(std::string_view cause) {
    log::warning("{}; exiting now, and unfinished records will be read again", cause);
    std::_Exit(static_cast<int>(exit_code::failure));
}

}  // namespace

stop_signal::stop_signal(duration deadline) {
    const auto set = stop_signals();
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
    watcher_ =
        std::jthread([this, deadline](const std::stop_token& over) { watch(deadline, over); });
}

void stop_signal::watch(duration deadline, const std::stop_token& over) {
    const auto set = stop_signals();
    constexpr timespec tick{.tv_nsec = 50'000'000};
    std::optional<time_point> end;
    int signals = 0;
    while (!over.stop_requested()) {
        if (sigtimedwait(&set, nullptr, &tick) > 0) {
            if (++signals > 1) {
                exit_at_once("a second signal has come");
            }
            request();
        }
        const auto now = std::chrono::steady_clock::now();
        if (source_.stop_requested() && !end) {
            end = now + deadline;
        }
        if (end && now >= *end) {
            exit_at_once("the stop has taken longer than shutdown_timeout");
        }
    }
}

}  // namespace penstock
