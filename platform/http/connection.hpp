#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_set>

#include <boost/asio/steady_timer.hpp>

#include "platform/http/allowance.hpp"
#include "platform/http/body_budget.hpp"
#include "platform/http/outlet.hpp"
#include "platform/http/server.hpp"
#include "platform/http/transport.hpp"
#include "platform/http/wire.hpp"

namespace penstock::http {

class connection;

/// What the connections of one server share. It is used on the server's thread only.
struct connection_group {
    server_limits limits;
    handler handle;
    explainer explain;
    screener screen;
    /// Posts to the server's thread from any other, and does nothing once the server is gone.
    std::function<void(callback<>)> post;
    /// Called when a connection closes while the server is `crowded`.
    std::function<void()> on_room;

    body_budget budget{limits.buffered_size, limits.request_size};
    std::unordered_set<std::shared_ptr<connection>> open;
    /// Requests of which a byte has been read, and whose answer is not yet written. A streamed
    /// answer counts only until it begins.
    std::size_t under_way = 0;
    bool draining = false;
    /// A new client waits for room, so connections are not kept after their answer.
    bool crowded = false;
    /// Called once, when no request is under way.
    callback<> on_quiet;

    void report_if_quiet();
};

/// One client of the server. It reads a request, waits for the answer, writes it, and only then
/// looks at the next, which keeps pipelined answers in order and slows a client that does not read.
class connection : public std::enable_shared_from_this<connection> {
public:
    connection(boost::asio::io_context& context, std::unique_ptr<transport> link,
               connection_group& group);
    ~connection();

    void start();
    /// For a server that drains: closes if it is idle, and ends a streamed body.
    void wind_down();
    /// Ends a streamed body, if there is one, after what has been written to it.
    void end_stream();
    void close();

    /// Since when it has been owed nothing. Never, during a request or its answer.
    time_point idle_since() const;

private:
    class responder;
    using step = void (connection::*)();
    enum class phase : std::uint8_t { idle, head, body, answer, stream, linger, closed };

    void next_request();
    void parse();
    void proceed();
    void refuse(int status, std::string_view cause);
    void dispatch();
    void answer(std::uint64_t exchange, const response& reply);
    void begin_stream(std::string start, const response& reply);
    void pump_stream();
    void finish_request();
    void discard();

    void read(step then);
    void write(std::string text, step then);
    void write_rest(step then);

    void enter(phase next);
    void wait_on_client();
    void watch();
    void time_out();

    std::unique_ptr<transport> link_;
    connection_group& group_;
    phase phase_ = phase::idle;
    time_point idle_since_;
    std::unique_ptr<request_parser> parser_;
    body_budget::claim claim_;
    answer_form form_;
    /// Counts answers, so that a second one to the same request is ignored.
    std::uint64_t exchange_ = 0;
    /// Set until the last piece of a streamed body has been taken.
    std::shared_ptr<outlet> outlet_;

    std::array<char, 16UL << 10U> buffer_{};
    std::string unparsed_;
    /// Set while a read is under way.
    step after_read_ = nullptr;
    /// Empty unless a write is under way.
    std::string output_;
    std::size_t written_ = 0;

    allowance allowance_;
    boost::asio::steady_timer watchdog_;
};

}  // namespace penstock::http
