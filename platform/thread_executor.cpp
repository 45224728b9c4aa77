#include "platform/thread_executor.hpp"

#include <pthread.h>

#include <thread>
#include <vector>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

namespace penstock {

namespace asio = boost::asio;

struct thread_executor::state {
    asio::io_context context;
    asio::executor_work_guard<asio::io_context::executor_type> keep_running{context.get_executor()};
    std::vector<std::jthread> threads;
};

thread_executor::thread_executor(const std::string& name, std::size_t threads)
    : state_(std::make_unique<state>()) {
    for (std::size_t i = 0; i < threads; ++i) {
        state_->threads.emplace_back([name, &context = state_->context] {
            name_thread(name);
            context.run();
        });
    }
}

thread_executor::~thread_executor() {
    stop();
}

void thread_executor::post(callback<> task) {
    asio::post(state_->context, std::move(task));
}

timer thread_executor::after(duration delay, callback<> task) {
    auto clock = std::make_shared<asio::steady_timer>(state_->context, delay);
    // Asio still reports success for a timer that was dropped just after it expired.
    clock->async_wait([wanted = std::weak_ptr(clock), task = std::move(task)](auto) mutable {
        if (!wanted.expired()) {
            task();
        }
    });
    return clock;
}

time_point thread_executor::now() const {
    return std::chrono::steady_clock::now();
}

void thread_executor::stop() {
    state_->context.stop();
    state_->threads.clear();
}

void name_thread(const std::string& name) {
    constexpr std::size_t longest = 15;
    pthread_setname_np(pthread_self(), name.substr(0, longest).c_str());
}

}  // namespace penstock
