#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <stdexcept>
#include <string>
#include <system_error>

#include "platform/file_descriptor.hpp"
#include "platform/http/client.hpp"
#include "platform/http/server.hpp"

namespace penstock::testing {

/// How long a test waits for what should happen at once, before it fails.
inline constexpr std::chrono::seconds test_patience{60};

/// Carries values from other threads to the test's.
template <typename T>
class inbox {
public:
    void put(T value) {
        const std::scoped_lock lock(mutex_);
        values_.push_back(std::move(value));
        arrived_.notify_all();
    }

    T take() {
        std::unique_lock lock(mutex_);
        if (!arrived_.wait_for(lock, test_patience, [this] { return !values_.empty(); })) {
            throw std::runtime_error("nothing arrived");
        }
        auto value = std::move(values_.front());
        values_.pop_front();
        return value;
    }

    bool empty() {
        const std::scoped_lock lock(mutex_);
        return values_.empty();
    }

private:
    std::mutex mutex_;
    std::condition_variable arrived_;
    std::deque<T> values_;
};

inline http::url url_at(std::uint16_t port, std::string_view path = "/") {
    return http::url::parse("http://127.0.0.1:" + std::to_string(port) + std::string(path));
}

/// A real server on loopback, whose requests the test answers when and how it likes.
struct scripted_server {
    struct exchange {
        http::request request;
        callback<http::response> respond;
    };

    explicit scripted_server(http::server_limits limits = {})
        : server({.port = 0}, limits, [this](http::request request, auto respond) {
              arrivals.put({std::move(request), std::move(respond)});
          }) {}

    std::uint16_t port() const { return server.address().port; }

    /// Waits for the next request, answers it, and returns it.
    http::request answer(http::response reply = {}) {
        auto next = arrivals.take();
        next.respond(std::move(reply));
        return std::move(next.request);
    }

    inbox<exchange> arrivals;
    http::server server;
};

/// A TCP socket on loopback, for what a proper client or server would never do.
class raw_socket {
public:
    explicit raw_socket(int handle = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0))
        : file_(checked(handle)) {
        const timeval limit{.tv_sec = test_patience.count()};
        setsockopt(handle, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
        setsockopt(handle, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    }

    static raw_socket connected_to(std::uint16_t port) {
        raw_socket made;
        made.connect_to(port);
        return made;
    }

    void connect_to(std::uint16_t port) const {
        auto address = loopback(port);
        checked(connect(file_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address));
    }

    /// Takes a free port, which refuses connections until `listen` is called.
    std::uint16_t bind_any_port() const {
        auto address = loopback(0);
        socklen_t size = sizeof address;
        checked(bind(file_.get(), reinterpret_cast<sockaddr*>(&address), size));
        checked(getsockname(file_.get(), reinterpret_cast<sockaddr*>(&address), &size));
        return ntohs(address.sin_port);
    }

    void listen(int backlog) const { checked(::listen(file_.get(), backlog)); }
    raw_socket accept() const { return raw_socket(::accept(file_.get(), nullptr, nullptr)); }

    /// Returns false if the other side has closed the connection.
    bool send(std::string_view text) const {
        return ::send(file_.get(), text.data(), text.size(), MSG_NOSIGNAL) == std::ssize(text);
    }

    /// Reads until `marker` has come or, without one, until the other side closes.
    std::string read(std::string_view marker = {}) const {
        std::string text;
        std::array<char, 4096> buffer{};
        while (marker.empty() || text.find(marker) == std::string::npos) {
            const auto count = file_.read_some(buffer);
            if (count == 0) {
                break;
            }
            text.append(buffer.data(), count);
        }
        return text;
    }

private:
    static int checked(int result) {
        if (result < 0) {
            throw std::system_error(errno, std::generic_category());
        }
        return result;
    }

    static sockaddr_in loopback(std::uint16_t port) {
        return {
            .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    }

    file_descriptor file_;
};

}  // namespace penstock::testing
