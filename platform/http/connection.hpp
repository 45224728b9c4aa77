#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_set>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "platform/http/body_budget.hpp"
#include "platform/http/server.hpp"
#include "platform/http/wire.hpp"

namespace penstock::http {

using tcp_socket =
    boost::asio::basic_stream_socket<boost::asio::ip::tcp, boost::asio::io_context::executor_type>;

class connection;

/// What the connections of one server share. It is used on the server's thread only.
struct connection_group {
    server_limits limits;
    handler handle;
    explainer explain;
    /// Posts to the server's thread from any other, and does nothing once the server is gone.
    std::function<void(callback<>)> post;

    body_budget budget{limits.buffered_size, limits.request_size};
    std::unordered_set<std::shared_ptr<connection>> open;
    /// Requests of which a byte has been read, and whose answer is not yet written.
    std::size_t under_way = 0;
    bool draining = false;
    /// Called once, when no request is under way.
    callback<> on_quiet;

    void report_if_quiet();
};

/// One client of the server. It reads a request, waits for the answer, writes it, and only then
/// looks at the next, which keeps pipelined answers in order and slows a client that does not read.
class connection : public std::enable_shared_from_this<connection> {
public:
    connection(tcp_socket socket, connection_group& group);

    void start();
    void close_if_idle();

private:
    class responder;
    using step = void (connection::*)();

    void next_request();
    void read(step then);
    void parse();
    void proceed();
    void dispatch();
    void answer(std::uint64_t exchange, const response& reply);
    void write(std::string text, step then);
    void write_rest(step then);
    void finish_request();
    void linger();
    void close();

    void set_under_way(bool under_way);
    void allow_silence();
    void watch();

    tcp_socket socket_;
    connection_group& group_;
    std::unique_ptr<request_parser> parser_;
    body_budget::claim claim_;
    answer_form form_;
    /// Counts answers, so that a second one to the same request is ignored.
    std::uint64_t exchange_ = 0;
    bool under_way_ = false;

    std::array<char, 16UL << 10U> buffer_{};
    std::string unparsed_;
    std::string output_;
    std::size_t written_ = 0;

    /// When to give up on the client. Never, while it is the server that keeps the other waiting.
    time_point deadline_ = time_point::max();
    time_point linger_end_ = time_point::max();
    boost::asio::steady_timer watchdog_;
};

}  // namespace penstock::http
