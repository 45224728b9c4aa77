#include "platform/http/client.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <future>
#include <map>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>

#include "platform/http/lane.hpp"
#include "platform/options/yaml.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::http {
namespace {

void raise_open_file_limit() {
    if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/// A TLS library's write to a closed connection must not end the process.
void block_broken_pipe_signal() {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

/// Resolved names and TLS sessions, for all lanes. One thread uses them, so they need no locks.
curl_owner<CURLSH, curl_share_cleanup> make_shared_caches() {
    static const auto started = curl_global_init(CURL_GLOBAL_DEFAULT);
    curl_owner<CURLSH, curl_share_cleanup> caches(curl_share_init());
    if (started != CURLE_OK || !caches) {
        throw std::runtime_error("cannot start the HTTP client: libcurl does not initialise");
    }
    curl_share_setopt(caches.get(), CURLSHOPT_SHARE, CURL_LOCK_DATA_DNS);
    curl_share_setopt(caches.get(), CURLSHOPT_SHARE, CURL_LOCK_DATA_SSL_SESSION);
    return caches;
}

}  // namespace

/// The client's thread. Only `submit` is called from others.
struct client::state {
public:
    explicit state(std::shared_ptr<const destination_policy> policy)
        : setup_{.caches = make_shared_caches(),
                 .policy = std::move(policy),
                 .authorities_file = environment_variable("SSL_CERT_FILE").value_or(""),
                 .authorities_folder = environment_variable("SSL_CERT_DIR").value_or("")} {}

    void submit(call request, callback<call_result> done) {
        const std::scoped_lock lock(mutex_);
        submitted_.emplace_back(std::move(request), std::move(done));
        if (submitted_.size() == 1) {
            poller_.wake();
        }
    }

private:
    using submissions = std::vector<std::pair<call, callback<call_result>>>;

    void run(const std::stop_token& stop) {
        name_thread("http-client");
        block_broken_pipe_signal();
        const std::stop_callback wake_to_stop(stop, [this] { poller_.wake(); });
        while (!stop.stop_requested()) {
            for (auto& [request, done] : take_submitted()) {
                lane_with_room().start(std::move(request), std::move(done), setup_);
            }
            for (const auto& event : poller_.wait(run_timers())) {
                if (const auto found = lanes_.find(event.lane); found != lanes_.end()) {
                    found->second.act(event.socket, event.readiness);
                }
            }
        }
        lanes_.clear();
    }

    submissions take_submitted() {
        const std::scoped_lock lock(mutex_);
        return std::exchange(submitted_, {});
    }

    /// The lowest, so that a light load keeps finding the same connections.
    lane& lane_with_room() {
        std::uint32_t number = 0;
        for (const auto& [used, each] : lanes_) {
            if (used != number || each.has_room()) {
                break;
            }
            ++number;
        }
        return lanes_.try_emplace(number, number, poller_).first->second;
    }

    /// Does what is due, and returns when more will be.
    time_point run_timers() {
        const auto now = std::chrono::steady_clock::now();
        std::erase_if(lanes_, [&](const auto& entry) { return entry.second.expiry() <= now; });
        auto next = time_point::max();
        for (auto& [number, each] : lanes_) {
            if (each.due() <= now) {
                each.act(CURL_SOCKET_TIMEOUT, 0);
            }
            next = std::min({next, each.due(), each.expiry()});
        }
        return next;
    }

    shared_setup setup_;
    socket_poller poller_;
    std::map<std::uint32_t, lane> lanes_;
    std::mutex mutex_;
    submissions submitted_;
    std::jthread thread_{[this](const std::stop_token& stop) { run(stop); }};
};

client::client() : client(nullptr) {}

client::client(std::shared_ptr<const destination_policy> policy) {
    raise_open_file_limit();
    state_ = std::make_unique<state>(std::move(policy));
}

client::~client() = default;

void client::send(call request, callback<call_result> done) {
    state_->submit(std::move(request), std::move(done));
}

call_result client::send(call request) {
    std::promise<call_result> promise;
    auto future = promise.get_future();
    send(std::move(request), [promise = std::move(promise)](call_result result) mutable {
        promise.set_value(std::move(result));
    });
    return future.get();
}

}  // namespace penstock::http
