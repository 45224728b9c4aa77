#include "platform/http/connection.hpp"

#include <utility>

#include "platform/log.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::http {
namespace {

void log_failure(const std::exception& fault) {
    static log::throttle failures;
    failures.warning("an HTTP request failed: " + excerpt(fault.what(), 500));
}

}  // namespace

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

connection::connection(boost::asio::io_context& context, std::unique_ptr<transport> link,
                       connection_group& group)
    : link_(std::move(link)), group_(group), watchdog_(context, time_point::max()) {}

connection::~connection() {
    if (outlet_) {
        outlet_->close();
    }
}

void connection::start() {
    group_.open.insert(shared_from_this());
    next_request();
}

void connection::wind_down() {
    if (phase_ == phase::idle) {
        close();
    } else {
        end_stream();
    }
}

void connection::end_stream() {
    if (outlet_) {
        outlet_->close();
        pump_stream();
    }
}

void connection::close() {
    link_->close();
    watchdog_.cancel();
    group_.budget.release(claim_);
    if (outlet_) {
        std::exchange(outlet_, nullptr)->close();
    }
    enter(phase::closed);
    if (group_.open.erase(shared_from_this()) > 0 && group_.crowded) {
        group_.on_room();
    }
}

time_point connection::idle_since() const {
    return phase_ == phase::idle || phase_ == phase::linger ? idle_since_ : time_point::max();
}

void connection::next_request() {
    enter(phase::idle);
    parser_ =
        std::make_unique<request_parser>(group_.limits.request_size, group_.limits.header_size);
    parse();
}

void connection::parse() {
    try {
        unparsed_.erase(0, parser_->consume(unparsed_));
    } catch (const refusal& fault) {
        refuse(fault.status(), fault.what());
        return;
    }
    if (phase_ == phase::idle && parser_->started()) {
        enter(phase::head);
    }
    if (phase_ == phase::head && parser_->has_head()) {
        enter(phase::body);
        if (const auto reply = group_.screen ? group_.screen(parser_->so_far()) : std::nullopt) {
            form_ = parser_->form();
            answer(exchange_, *reply);
            return;
        }
    }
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
        wait_on_client();
        read(&connection::parse);
    }
}

void connection::refuse(int status, std::string_view cause) {
    form_ = {.keep_alive = false, .headers_only = parser_->form().headers_only};
    answer(exchange_, group_.explain ? group_.explain(parser_->so_far().raw_path, status, cause)
                                     : error_response(status, cause));
}

void connection::dispatch() {
    form_ = parser_->form();
    try {
        group_.handle(parser_->take_request(), responder(*this));
    } catch (const std::exception& fault) {
        log_failure(fault);
        answer(exchange_, error_response(500, fault.what()));
    }
}

void connection::answer(std::uint64_t exchange, const response& reply) {
    if (exchange != exchange_ || phase_ == phase::closed) {
        return;
    }
    form_.keep_alive = form_.keep_alive && !group_.draining && !group_.crowded && !reply.stream;
    std::string text;
    try {
        text = serialize(reply, form_);
    } catch (const bad_input& fault) {
        answer(exchange, error_response(500, excerpt(fault.what(), 500)));
        return;
    }
    ++exchange_;
    parser_.reset();
    group_.budget.release(claim_);
    if (reply.stream && !form_.headers_only) {
        begin_stream(std::move(text), reply);
    } else {
        enter(phase::answer);
        write(std::move(text), &connection::finish_request);
    }
}

void connection::begin_stream(std::string start, const response& reply) {
    outlet_ = std::make_shared<outlet>(group_.limits.stream_size,
                                       [post = group_.post, own = weak_from_this()] {
                                           post([own] {
                                               if (const auto alive = own.lock()) {
                                                   alive->pump_stream();
                                               }
                                           });
                                       });
    if (group_.draining) {
        outlet_->close();
    }
    try {
        reply.stream(outlet::writer_of(outlet_));
    } catch (const std::exception& fault) {
        log_failure(fault);
        close();
        return;
    }
    // In a drain the whole answer is known, and is waited for like any other.
    if (group_.draining) {
        outlet_.reset();
        enter(phase::answer);
        write(start + serialize_piece("", true, form_), &connection::finish_request);
        return;
    }
    enter(phase::stream);
    write(std::move(start), &connection::pump_stream);
    // Only a read notices a client that leaves while there is nothing to send.
    discard();
}

void connection::pump_stream() {
    if (outlet_ && outlet_->has_overflowed()) {
        close();
    }
    if (!outlet_ || !output_.empty()) {
        return;
    }
    const auto [text, is_last] = outlet_->take();
    if (is_last) {
        outlet_.reset();
    }
    if (is_last || !text.empty()) {
        write(serialize_piece(text, is_last, form_),
              is_last ? &connection::finish_request : &connection::pump_stream);
    }
}

void connection::finish_request() {
    if (form_.keep_alive && !group_.draining) {
        next_request();
        return;
    }
    link_->finish_writing([self = shared_from_this()] {});
    enter(phase::linger);
    wait_on_client();
    discard();
}

/// Drops what the client still sends, until it closes.
void connection::discard() {
    unparsed_.clear();
    read(&connection::discard);
}

/// If a read is under way, this only changes what follows it.
void connection::read(step then) {
    if (std::exchange(after_read_, then) != nullptr) {
        return;
    }
    link_->read_some(buffer_, [self = shared_from_this()](std::size_t count) {
        auto& own = *self;
        const auto next = std::exchange(own.after_read_, nullptr);
        if (count == 0 || own.phase_ == phase::closed) {
            own.close();
            return;
        }
        if (next != &connection::discard) {
            own.allowance_.stop_waiting(steady_clock::now(), count);
            own.unparsed_.append(own.buffer_.data(), count);
        }
        (own.*next)();
    });
}

void connection::write(std::string text, step then) {
    output_ = std::move(text);
    written_ = 0;
    write_rest(then);
}

void connection::write_rest(step then) {
    if (written_ == output_.size()) {
        std::string().swap(output_);
        (this->*then)();
        return;
    }
    wait_on_client();
    link_->write_some(std::string_view(output_).substr(written_),
                      [this, self = shared_from_this(), then](std::size_t count) {
                          if (count == 0 || phase_ == phase::closed) {
                              close();
                              return;
                          }
                          allowance_.stop_waiting(steady_clock::now(), count);
                          written_ += count;
                          write_rest(then);
                      });
}

void connection::enter(phase next) {
    const auto& limits = group_.limits;
    if (next == phase::idle || next == phase::linger) {
        idle_since_ = steady_clock::now();
        allowance_ = allowance(next == phase::idle ? limits.idle_timeout : limits.linger_timeout);
    } else if (next == phase::head) {
        allowance_ = allowance(limits.header_timeout);
    } else {
        allowance_ = allowance(limits.idle_timeout, limits.min_rate);
    }
    const auto weight = [](phase of) {
        return of == phase::head || of == phase::body || of == phase::answer ? 1U : 0U;
    };
    group_.under_way = group_.under_way + weight(next) - weight(std::exchange(phase_, next));
    group_.report_if_quiet();
}

/// Only an earlier deadline moves the timer. It catches up with a later one when it fires.
void connection::wait_on_client() {
    allowance_.start_waiting(steady_clock::now());
    if (allowance_.deadline() < watchdog_.expiry()) {
        watch();
    }
}

void connection::watch() {
    watchdog_.expires_at(allowance_.deadline());
    watchdog_.async_wait([this, self = shared_from_this()](const error_code& cancelled) {
        if (cancelled || phase_ == phase::closed) {
            return;
        }
        if (allowance_.deadline() <= steady_clock::now()) {
            time_out();
        }
        if (phase_ != phase::closed) {
            watch();
        }
    });
}

void connection::time_out() {
    if (after_read_ != &connection::parse || phase_ == phase::idle) {
        close();
        return;
    }
    discard();
    refuse(408, phase_ == phase::head
                    ? "the request's URL and headers took too long to arrive"
                    : fmt::format("the request body came more slowly than {} a second",
                                  show_size(group_.limits.min_rate)));
}

}  // namespace penstock::http
