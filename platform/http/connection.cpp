#include "platform/http/connection.hpp"

#include <algorithm>
#include <tuple>

#include "platform/log.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {

namespace asio = boost::asio;
using boost::system::error_code;
using std::chrono::steady_clock;

void connection_group::report_if_quiet() {
    if (under_way == 0 && on_quiet) {
        std::exchange(on_quiet, nullptr)();
    }
}

/// The `respond` that a handler gets. It may outlive the connection and the server, and it answers
/// by itself if it is dropped, so that no client waits for ever.
class connection::responder {
public:
    explicit responder(connection& asker)
        : post_(asker.group_.post), asker_(asker.weak_from_this()), exchange_(asker.exchange_) {}
    responder(responder&&) = default;
    responder& operator=(responder&&) = delete;

    ~responder() {
        if (!asker_.expired()) {
            (*this)(error_response(500, "the request was dropped without an answer"));
        }
    }

    void operator()(response reply) {
        post_([asker = std::move(asker_), exchange = exchange_, reply = std::move(reply)] {
            if (const auto alive = asker.lock()) {
                alive->answer(exchange, reply);
            }
        });
    }

private:
    std::function<void(callback<>)> post_;
    std::weak_ptr<connection> asker_;
    std::uint64_t exchange_;
};

connection::connection(tcp_socket socket, connection_group& group)
    : socket_(std::move(socket)), group_(group), watchdog_(socket_.get_executor()) {}

void connection::start() {
    group_.open.insert(shared_from_this());
    watch();
    next_request();
}

void connection::close_if_idle() {
    if (!under_way_ && linger_end_ == time_point::max()) {
        close();
    }
}

void connection::next_request() {
    parser_ = std::make_unique<request_parser>(group_.limits.request_size);
    parse();
}

void connection::read(step then) {
    allow_silence();
    socket_.async_read_some(asio::buffer(buffer_), [this, self = shared_from_this(), then](
                                                       const error_code& error, std::size_t count) {
        deadline_ = time_point::max();
        if (error || !socket_.is_open()) {
            close();
            return;
        }
        unparsed_.append(buffer_.data(), count);
        (this->*then)();
    });
}

void connection::parse() {
    try {
        unparsed_.erase(0, parser_->consume(unparsed_));
    } catch (const refusal& fault) {
        set_under_way(true);
        form_ = {.keep_alive = false, .headers_only = parser_->form().headers_only};
        answer(exchange_, group_.explain ? group_.explain(parser_->take_request().raw_path,
                                                          fault.status(), fault.what())
                                         : error_response(fault.status(), fault.what()));
        return;
    }
    set_under_way(parser_->started());
    if (group_.budget.try_grow(claim_, parser_->body_size())) {
        proceed();
    } else {
        group_.budget.grow_later(claim_, parser_->body_size(), [this] {
            group_.post([self = shared_from_this()] { self->proceed(); });
        });
    }
}

void connection::proceed() {
    if (parser_->done()) {
        dispatch();
    } else if (parser_->take_expectation()) {
        write("HTTP/1.1 100 Continue\r\n\r\n", &connection::proceed);
    } else {
        read(&connection::parse);
    }
}

void connection::dispatch() {
    form_ = parser_->form();
    try {
        group_.handle(parser_->take_request(), responder(*this));
    } catch (const std::exception& fault) {
        log::error("an HTTP request failed: {}", excerpt(fault.what(), 500));
        answer(exchange_, error_response(500, fault.what()));
    }
}

void connection::answer(std::uint64_t exchange, const response& reply) {
    if (exchange != exchange_) {
        return;
    }
    ++exchange_;
    parser_.reset();
    group_.budget.release(claim_);
    form_.keep_alive = form_.keep_alive && !group_.draining;
    std::string text;
    try {
        text = serialize(reply, form_);
    } catch (const bad_input& fault) {
        text = serialize(error_response(500, fault.what()), form_);
    }
    write(std::move(text), &connection::finish_request);
}

void connection::write(std::string text, step then) {
    output_ = std::move(text);
    written_ = 0;
    write_rest(then);
}

void connection::write_rest(step then) {
    allow_silence();
    socket_.async_write_some(
        asio::buffer(output_) + written_,
        [this, self = shared_from_this(), then](const error_code& error, std::size_t count) {
            deadline_ = time_point::max();
            written_ += count;
            if (error || !socket_.is_open()) {
                close();
            } else if (written_ < output_.size()) {
                write_rest(then);
            } else {
                std::string().swap(output_);
                (this->*then)();
            }
        });
}

void connection::finish_request() {
    set_under_way(false);
    if (form_.keep_alive && !group_.draining) {
        next_request();
        return;
    }
    error_code ignored;
    std::ignore = socket_.shutdown(tcp_socket::shutdown_send, ignored);
    linger_end_ = steady_clock::now() + group_.limits.linger_timeout;
    linger();
    watch();
}

/// Discards what the client still sends, until it has read the answer and closes.
void connection::linger() {
    unparsed_.clear();
    read(&connection::linger);
}

void connection::close() {
    error_code ignored;
    std::ignore = socket_.close(ignored);
    watchdog_.cancel();
    group_.budget.release(claim_);
    set_under_way(false);
    group_.open.erase(shared_from_this());
}

void connection::set_under_way(bool under_way) {
    if (std::exchange(under_way_, under_way) != under_way) {
        group_.under_way = under_way ? group_.under_way + 1 : group_.under_way - 1;
        group_.report_if_quiet();
    }
}

void connection::allow_silence() {
    deadline_ = std::min(steady_clock::now() + group_.limits.idle_timeout, linger_end_);
}

/// Reads and writes only move the deadline. The timer catches up when it fires.
void connection::watch() {
    watchdog_.expires_at(std::min(deadline_, steady_clock::now() + group_.limits.idle_timeout));
    watchdog_.async_wait([this, self = shared_from_this()](const error_code& cancelled) {
        if (cancelled || !socket_.is_open()) {
            return;
        }
        if (deadline_ <= steady_clock::now()) {
            close();
        } else {
            watch();
        }
    });
}

}  // namespace penstock::http
