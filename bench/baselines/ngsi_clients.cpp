// A broker's clients and its subscriber, on one thread, so that they take little from the broker.
//
// Usage: ngsi_clients PORT CLIENTS LISTENER NOTIFICATIONS < REQUESTS
//
// Each line of REQUESTS is `METHOD TARGET BODY`. The clients take the lines in turn, and each sends
// its own one after another, on one connection to PORT on loopback. LISTENER is the descriptor of
// a socket that listens. It ends once all are answered and so many NOTIFICATIONS have come. Then it
// prints the seconds since the first request, and the body of each notification as they arrived.

#include <chrono>
#include <cstdint>
#include <iostream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <fmt/core.h>

#include "bench/program.hpp"

namespace {

namespace asio = boost::asio;
using asio::ip::tcp;

/// Reads the HTTP messages of a peer that sends one at a time, with a `Content-Length` or no body.
class connection {
public:
    explicit connection(tcp::socket socket) : socket_(std::move(socket)) {
        socket_.set_option(tcp::no_delay(true));
    }

    void send(std::string_view message) { asio::write(socket_, asio::buffer(message)); }

    /// False if the peer has closed the connection.
    asio::awaitable<bool> receive() {
        for (size_ = 0; !is_complete();) {
            const auto [fault, count] = co_await socket_.async_read_some(
                asio::buffer(buffer_) + size_, asio::as_tuple(asio::use_awaitable));
            if (fault) {
                co_return false;
            }
            size_ += count;
            buffer_.resize(std::max(buffer_.size(), 2 * size_));
        }
        co_return true;
    }

    std::string_view message() const { return {buffer_.data(), size_}; }
    std::string_view body() const { return message().substr(message().find(blank_line) + 4); }

private:
    static constexpr std::string_view blank_line = "\r\n\r\n";

    bool is_complete() const {
        constexpr std::string_view name = "\r\nContent-Length:";
        if (message().find(blank_line) == std::string_view::npos) {
            return false;
        }
        const auto at = message().find(name);
        return at == std::string_view::npos ||
               body().size() >= std::stoul(std::string(message().substr(at + name.size(), 12)));
    }

    tcp::socket socket_;
    std::string buffer_ = std::string(4096, '\0');
    std::size_t size_ = 0;
};

std::vector<std::string> read_requests() {
    std::vector<std::string> requests;
    for (std::string method, target, body;
         std::getline(std::cin >> method >> target >> std::ws, body);) {
        requests.push_back(
            fmt::format("{} {} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
                        "Content-Length: {}\r\n\r\n{}",
                        method, target, body.size(), body));
    }
    return requests;
}

class load {
public:
    load(std::vector<std::string> requests, std::size_t notifications)
        : requests_(std::move(requests)), missing_(requests_.size() + notifications) {}

    void run(std::uint16_t port, std::size_t clients, int listener) {
        spawn(accept({events_, tcp::v4(), listener}));
        for (std::size_t first = 0; first < clients; ++first) {
            tcp::socket socket(events_);
            socket.connect({asio::ip::address_v4::loopback(), port});
            spawn(ask(connection(std::move(socket)), first, clients));
        }
        const auto began = std::chrono::steady_clock::now();
        events_.run();
        const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
        fmt::print("{}\n{}", took.count(), heard_);
    }

private:
    void spawn(asio::awaitable<void> task) {
        asio::co_spawn(events_, std::move(task), [](const std::exception_ptr& fault) {
            if (fault) {
                std::rethrow_exception(fault);
            }
        });
    }

    asio::awaitable<void> ask(connection broker, std::size_t first, std::size_t step) {
        for (auto i = first; i < requests_.size(); i += step) {
            broker.send(requests_[i]);
            const bool is_answered = co_await broker.receive();
            if (!is_answered || !broker.message().starts_with("HTTP/1.1 2")) {
                throw std::runtime_error(fmt::format("the answer is `{}`", broker.message()));
            }
            count_one();
        }
    }

    asio::awaitable<void> accept(tcp::acceptor listener) {
        for (;;) {
            auto socket = co_await listener.async_accept(asio::use_awaitable);
            spawn(hear(connection(std::move(socket))));
        }
    }

    asio::awaitable<void> hear(connection broker) {
        // GCC 12 miscompiles a `co_await` in the condition of this loop.
        for (;;) {
            const bool has_one = co_await broker.receive();
            if (!has_one) {
                co_return;
            }
            heard_.append(broker.body()).push_back('\n');
            broker.send("HTTP/1.1 204 No Content\r\n\r\n");
            count_one();
        }
    }

    void count_one() {
        if (--missing_ == 0) {
            events_.stop();
        }
    }

    std::vector<std::string> requests_;
    /// Answers and notifications.
    std::size_t missing_;
    std::string heard_;
    asio::io_context events_{1};
};

}  // namespace

int main(int argc, char** argv) {
    const auto* usage = "ngsi_clients PORT CLIENTS LISTENER NOTIFICATIONS <REQUESTS";
    return penstock::bench::run_program(argc, argv, 4, usage, [](auto given) {
        load(read_requests(), std::stoul(given[3]))
            .run(static_cast<std::uint16_t>(std::stoul(given[0])), std::stoul(given[1]),
                 std::stoi(given[2]));
    });
}
