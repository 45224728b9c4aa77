#include "pipeline/pipeline_runner.hpp"

#include <atomic>
#include <mutex>
#include <thread>

#include "pipeline/admission.hpp"
#include "pipeline/read_ahead.hpp"
#include "pipeline/runtime.hpp"
#include "platform/thread_executor.hpp"
#include "platform/wait.hpp"

namespace penstock {
namespace {

using namespace std::chrono_literals;

constexpr duration commit_interval = 50ms;
constexpr duration idle_poll = 500ms;
/// The whole group stands still during a rebalance, so this is short.
constexpr drain_times drain_for_rebalance{.grace = 2s};

}  // namespace

class pipeline_runner::state {
public:
    state(std::unique_ptr<assembly> parts, queue& topics, std::string group,
          std::function<void(std::string)> on_failure)
        : parts_(std::move(parts)),
          queue_(topics),
          group_(std::move(group)),
          on_failure_(std::move(on_failure)) {}

    ~state() {
        request_stop(stop_within_);
        if (poller_.joinable()) {
            poller_.join();
        }
        loop_->stop();
    }

    void start() {
        wait_for<bool>([this](const auto& done) {
            loop_->post([this, done] {
                renew_runtime();
                done(true);
            });
        });
        consumer_ = queue_.subscribe({.topic = parts_->plan.topic,
                                      .group = group_,
                                      .local_state = parts_->local_state,
                                      .on_revoke = [this] { return drain(drain_for_rebalance); }});
        poller_ = std::thread([this] { run(); });
    }

    void request_stop(duration within) {
        stop_within_ = within;
        stopping_ = true;
        wake_poller();
    }

    void set_concurrency(std::optional<std::size_t> wanted) {
        parts_->concurrency = wanted.value_or(parts_->default_concurrency);
        loop_->post([this] {
            if (runtime_) {
                runtime_->resize();
            }
        });
    }

    const assembly& parts() const { return *parts_; }
    std::size_t in_flight() const { return window_.in_flight(); }

private:
    void run() {
        name_thread("poll " + parts_->plan.name);
        try {
            while (!stopping_) {
                poll();
                commit_if_due();
            }
            // The rest of the time is for committing and leaving the group.
            const duration within = stop_within_;
            consumer_->commit(drain({.grace = within * 4 / 10, .limit = within * 6 / 10}));
        } catch (const std::exception& fault) {
            give_up(fault.what());
        }
        std::unique_lock lock(consumer_mutex_);
        const auto leaving = std::move(consumer_);
        lock.unlock();
    }

    void poll() {
        const bool hurry = window_.expects_commit() || std::exchange(just_read_, false);
        auto read = consumer_->poll(window_.room(), hurry ? commit_interval : idle_poll);
        if (read.messages.empty() && read.ends.empty()) {
            return;
        }
        just_read_ = true;
        std::vector<std::unique_ptr<flight>> flights;
        flights.reserve(read.messages.size());
        budget taken{.messages = read.messages.size()};
        for (auto& each : read.messages) {
            flights.push_back(make_flight(std::move(each), parts_->plan));
            taken.bytes += flights.back()->size;
        }
        window_.take(taken);
        loop_->post([this, flights = std::move(flights), ends = std::move(read.ends)]() mutable {
            runtime_->accept(std::move(flights), ends);
        });
    }

    void commit_if_due() {
        if (const auto now = loop_->now(); now >= next_commit_) {
            // The trail goes first, so that `trace` loses sight of a record only for a moment.
            const auto positions = window_.take_positions();
            parts_->trail.flush();
            if (positions) {
                consumer_->commit(*positions);
                next_commit_ = now + commit_interval;
            }
        }
    }

    /// Ends the current runtime and starts a fresh one, which will load its marks anew.
    std::vector<position> drain(drain_times times) {
        wait_for<bool>([&](const auto& done) {
            loop_->post([this, times, done] { runtime_->drain(times, [done] { done(true); }); });
        });
        auto positions = wait_for<std::vector<position>>([&](const auto& done) {
            loop_->post([this, done] {
                auto reached = runtime_->committable();
                renew_runtime();
                done(std::move(reached));
            });
        });
        parts_->trail.flush();
        return std::move(positions).value_or(std::vector<position>());
    }

    void renew_runtime() {
        window_.reset();
        if (parts_->marks && !parts_->marks->durable() && parts_->local_state.empty()) {
            // Another consumer may have these ids meanwhile, and an outdated mark is worse than
            // none.
            parts_->marks = open_memory_ledger("");
        }
        runtime_ = std::make_unique<runtime>(
            *parts_, loop_,
            [this](progress_report report) {
                if (window_.give_back(std::move(report))) {
                    wake_poller();
                }
            },
            [this](const std::string& cause) { give_up(cause); });
    }

    void give_up(std::string_view cause) {
        on_failure_(fmt::format("pipeline \"{}\": {}", parts_->plan.name, cause));
    }

    void wake_poller() {
        const std::scoped_lock lock(consumer_mutex_);
        if (consumer_) {
            consumer_->wake();
        }
    }

    std::unique_ptr<assembly> parts_;
    queue& queue_;
    std::string group_;
    std::function<void(std::string)> on_failure_;
    read_ahead window_{parts_->plan.read_ahead};
    std::shared_ptr<thread_executor> loop_ =
        std::make_shared<thread_executor>("run " + parts_->plan.name);
    std::unique_ptr<runtime> runtime_;

    /// Guards only the pointer, against `wake` while the consumer is being closed.
    std::mutex consumer_mutex_;
    std::unique_ptr<consumer> consumer_;
    std::atomic<bool> stopping_ = false;
    std::atomic<duration> stop_within_;
    time_point next_commit_;
    bool just_read_ = false;
    std::thread poller_;
};

pipeline_runner::pipeline_runner(std::unique_ptr<assembly> parts, queue& topics, std::string group,
                                 std::function<void(std::string)> on_failure)
    : state_(std::make_unique<state>(std::move(parts), topics, std::move(group),
                                     std::move(on_failure))) {}

pipeline_runner::~pipeline_runner() = default;

void pipeline_runner::start() {
    state_->start();
}

void pipeline_runner::request_stop(duration within) {
    state_->request_stop(within);
}

const assembly& pipeline_runner::parts() const {
    return state_->parts();
}

std::size_t pipeline_runner::concurrency() const {
    return state_->parts().concurrency;
}

void pipeline_runner::set_concurrency(std::optional<std::size_t> wanted) {
    state_->set_concurrency(wanted);
}

std::size_t pipeline_runner::in_flight() const {
    return state_->in_flight();
}

}  // namespace penstock
