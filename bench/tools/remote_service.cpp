// The slow service that contenders call. It has as much of HTTP/1.1 as their clients use, since it
// shares the cores with them. It runs until its standard input ends.
//
// Usage: remote_service LISTENING_SOCKET MILLISECONDS
//
// A POST is answered after that time, with a status that names the record's number. A GET is
// answered at once, with the counts since the last one.

#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <system_error>
#include <unordered_map>
#include <utility>

#include <fmt/core.h>

#include "bench/program.hpp"

namespace {

using std::chrono::steady_clock;

int checked(int result) {
    if (result < 0) {
        throw std::system_error(errno, std::generic_category());
    }
    return result;
}

std::string_view digits_after(std::string_view text, std::string_view label) {
    const auto at = text.find(label);
    const auto rest = at == std::string_view::npos ? "" : text.substr(at + label.size());
    return rest.substr(0, rest.find_first_not_of("0123456789"));
}

struct connection {
    explicit connection(int accepted) : socket(accepted) {}
    connection(const connection&) = delete;
    connection& operator=(const connection&) = delete;
    ~connection() { close(socket); }

    /// A reply is so short that the socket always takes it whole, unless the client has gone.
    void reply(std::string_view body) const {
        const auto whole = fmt::format(
            "HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n{}",
            body.size(), body);
        send(socket, whole.data(), whole.size(), MSG_NOSIGNAL);
    }

    bool has_request() const {
        const auto end = received.find("\r\n\r\n");
        const auto head = std::string_view(received).substr(0, end);
        const std::string length(std::max(digits_after(head, "Content-Length: "),
                                          digits_after(head, "content-length: ")));
        return end != std::string::npos && received.size() >= end + 4 + std::stoul("0" + length);
    }

    int socket;
    std::string received;
};

class service {
public:
    service(int listener, std::chrono::milliseconds delay) : listener_(listener), delay_(delay) {
        watch(STDIN_FILENO);
        watch(listener);
    }

    void run() {
        for (std::array<epoll_event, 256> ready{};; answer_due()) {
            for (const auto& each : wait(ready)) {
                if (each.data.fd == STDIN_FILENO) {
                    return;
                }
                each.data.fd == listener_ ? admit() : receive(each.data.fd);
            }
        }
    }

private:
    struct call {
        steady_clock::time_point due;
        std::shared_ptr<connection> from;
        std::string number;
    };

    void watch(int socket) const {
        epoll_event wanted{.events = EPOLLIN, .data = {.fd = socket}};
        checked(epoll_ctl(epoll_, EPOLL_CTL_ADD, socket, &wanted));
    }

    std::span<epoll_event> wait(std::span<epoll_event> ready) const {
        const auto left =
            calls_.empty() ? std::chrono::seconds(1) : calls_.front().due - steady_clock::now();
        const auto nanoseconds = std::max<long>(std::chrono::nanoseconds(left).count(), 0);
        const timespec limit{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
        const int count =
            epoll_pwait2(epoll_, ready.data(), static_cast<int>(ready.size()), &limit, nullptr);
        return ready.first(count < 0 && errno == EINTR ? 0 : checked(count));
    }

    void admit() {
        const int socket = checked(accept(listener_, nullptr, nullptr));
        connections_[socket] = std::make_shared<connection>(socket);
        watch(socket);
    }

    void receive(int socket) {
        const auto from = connections_.at(socket);
        const auto count = read(socket, buffer_.data(), buffer_.size());
        if (count <= 0) {
            checked(epoll_ctl(epoll_, EPOLL_CTL_DEL, socket, nullptr));
            connections_.erase(socket);
            return;
        }
        from->received.append(buffer_.data(), count);
        if (!from->has_request()) {
            return;
        }
        if (from->received.starts_with("GET")) {
            from->reply(fmt::format(R"({{"calls":{},"most_in_flight":{}}})",
                                    std::exchange(count_, 0), std::exchange(most_in_flight_, 0)));
        } else {
            calls_.push_back({steady_clock::now() + delay_, from,
                              std::string(digits_after(from->received, R"("n":)"))});
            ++count_;
            most_in_flight_ = std::max(most_in_flight_, calls_.size());
        }
        from->received.clear();
    }

    void answer_due() {
        for (; !calls_.empty() && calls_.front().due <= steady_clock::now(); calls_.pop_front()) {
            const auto& next = calls_.front();
            next.from->reply(fmt::format(R"({{"status":"checked-{}"}})", next.number));
        }
    }

    int listener_;
    std::chrono::milliseconds delay_;
    int epoll_ = checked(epoll_create1(0));
    std::unordered_map<int, std::shared_ptr<connection>> connections_;
    /// All wait equally long, so they are due in the order that they came.
    std::deque<call> calls_;
    std::size_t count_ = 0;
    std::size_t most_in_flight_ = 0;
    std::array<char, 16384> buffer_{};
};

}  // namespace

int main(int argc, char** argv) {
    const auto* usage = "remote_service LISTENING_SOCKET MILLISECONDS";
    return penstock::bench::run_program(argc, argv, 2, usage, [](auto given) {
        service(std::stoi(given[0]), std::chrono::milliseconds(std::stoi(given[1]))).run();
    });
}
