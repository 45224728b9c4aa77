#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "platform/executor.hpp"
#include "platform/net/destination_policy.hpp"
#include "platform/thread_executor.hpp"

namespace penstock::http {
class client;
}

namespace penstock::context {

/// Names the processes that have forwarded a request, with commas between them.
inline constexpr std::string_view via_header = "Penstock-Via";
/// Says why an answer may lack something.
inline constexpr std::string_view warning_header = "Penstock-Warning";

/// What a client's request passes on to the providers.
struct requester {
    std::string tenant;
    std::string correlator;
    std::string auth_token;
    std::string via;
};

struct provider_call {
    /// With the operation.
    std::string url;
    std::string service_path;
    std::string body;
    time_point deadline;
};

/// Why a provider has not done its part. It has nothing of the provider's reply but the status, or
/// a registration would be a way to read from any server that this process can reach.
struct provider_fault {
    std::string cause;
    bool is_loop = false;
    /// The request has come back to a process that has done its part, so nothing is missed.
    bool is_harmless = false;
};

struct provider_reply {
    /// Set unless the status was a 2xx.
    std::optional<provider_fault> fault;
    std::string body;
    /// It came with a warning.
    bool is_partial = false;
};

/// Calls providers, and keeps a request from going round between brokers. Any thread may use it.
class caller {
public:
    explicit caller(const destination_policy& policy);
    ~caller();

    /// Does not block. `done` runs on one of its threads, where it may.
    void send(const requester& from, provider_call next, callback<provider_reply> done);

    /// Runs work that blocks on those threads.
    void post(callback<> work) { threads_.post(std::move(work)); }

private:
    /// Calls that are under way, and are the same in all, their correlator too.
    struct repeats {
        std::size_t count = 0;
        bool is_loop = false;
    };

    std::optional<provider_fault> enter(const requester& from, std::size_t identity);
    void leave(std::size_t identity);

    std::shared_ptr<const destination_policy> policy_;
    std::string name_;
    std::mutex mutex_;
    std::map<std::size_t, repeats> under_way_;
    thread_executor threads_{"forwarding", 4};
    std::once_flag client_started_;
    std::unique_ptr<http::client> client_;
};

}  // namespace penstock::context
