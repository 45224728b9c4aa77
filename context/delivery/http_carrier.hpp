#pragma once

#include <cstddef>
#include <map>
#include <mutex>
#include <string>

#include "context/delivery/transport.hpp"
#include "platform/http/client.hpp"

namespace penstock::context {

/// The transport's HTTP. Each host and port gets a share of connections, and calls beyond that wait
/// their turn, so that a slow one cannot take all of the process's sockets.
class http_carrier {
public:
    static constexpr std::size_t calls_per_host = 256;

    explicit http_carrier(std::shared_ptr<const destination_policy> policy)
        : client_(std::move(policy)) {}

    /// Throws bad_input for a URL that is none. A call whose time is up before its turn has come
    /// is dropped, and its `done` is not called.
    void send(const notification& item, callback<attempt> done);

private:
    struct waiting_call {
        http::call request;
        callback<attempt> done;
    };

    struct host_share {
        std::size_t running = 0;
        /// By deadline.
        std::multimap<time_point, waiting_call> waiting;
    };
    using host_map = std::map<std::string, host_share>;

    /// The mutex is held.
    void start_waiting(host_map::iterator host);

    std::mutex mutex_;
    host_map hosts_;
    /// Its thread uses the other members, so it goes first.
    http::client client_;
};

}  // namespace penstock::context
