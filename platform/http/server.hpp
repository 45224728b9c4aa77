#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "platform/executor.hpp"
#include "platform/http/message.hpp"
#include "platform/options/option_types.hpp"

namespace penstock::http {

/// `HOST:PORT`, with an IPv6 address in brackets. Port 0 picks a free one.
struct listen_address {
    std::string host = "127.0.0.1";
    std::uint16_t port = 8080;

    /// Throws bad_input.
    static listen_address parse(std::string_view text);
    std::string text() const;
};

/// Runs on the server's thread and must not block. It calls `respond` once, at any later time and
/// from any thread, so a request that waits holds no thread. An exception becomes a 500, and so
/// does a `respond` that is dropped without a call.
using handler = std::function<void(request, callback<response> respond)>;

/// Words the answer to a request that the server turns down by itself. `path` is as it was sent,
/// and empty if that much has not been read.
using explainer =
    std::function<response(std::string_view path, int status, std::string_view cause)>;

struct server_limits {
    /// A larger body is refused with 413, without being read.
    std::size_t request_size = 64UL << 20U;
    /// The bodies of all unanswered requests together. Past it, further bodies wait unread.
    std::size_t buffered_size = 256UL << 20U;
    /// How long a connection may stay silent, between requests or in the middle of one.
    duration idle_timeout = std::chrono::seconds(75);
    /// How long a client may go on sending after its last answer. Closing at once would reset the
    /// connection, and a client that is still sending would never see why it was refused.
    duration linger_timeout = std::chrono::seconds(30);
};

/// An HTTP/1.1 server on one thread.
class server {
public:
    /// Listens when it returns; for a host name, on its IPv4 address if it has one.
    /// Throws std::runtime_error, naming the address and the cause.
    server(const listen_address& address, server_limits limits, handler handle,
           explainer explain = {});
    /// Closes all connections. A `respond` that is called later does nothing.
    ~server();

    /// With the port that was picked.
    listen_address address() const;

    /// Takes no further requests, and waits up to `patience` for those under way to be answered.
    void drain(duration patience);

private:
    struct state;
    std::unique_ptr<state> state_;
};

}  // namespace penstock::http

namespace penstock {
PENSTOCK_OPTION_TYPE(http::listen_address, "HOST:PORT");
}  // namespace penstock
