#pragma once

#include <cstdint>
#include <memory>
#include <unordered_map>
#include <vector>

#include "platform/file_descriptor.hpp"
#include "platform/http/transfer.hpp"
#include "platform/net/bell.hpp"

namespace penstock::http {

/// Waits for sockets with epoll. It is level-triggered, as libcurl expects: libcurl may leave
/// bytes unread and count on hearing of them again. Part of the client.
class socket_poller {
public:
    struct event {
        std::uint32_t lane;
        curl_socket_t socket;
        /// CURL_CSELECT_IN and its like.
        int readiness;
    };

    socket_poller();

    /// `interest` is CURL_POLL_IN or one of its like.
    void watch(std::uint32_t lane, curl_socket_t socket, int interest) const;
    /// Returns when a socket is ready, `deadline` has come or `wake` was called.
    std::vector<event> wait(time_point deadline) const;
    /// May be called from any thread.
    void wake() const;

private:
    file_descriptor epoll_;
    bell bell_;
};

/// A few dozen calls and their connections: one libcurl multi handle.
///
/// libcurl walks all connections of a multi handle when a transfer starts and again when it ends.
/// The client spreads its calls over lanes, so that one costs the same however many are in flight.
class lane {
public:
    lane(std::uint32_t number, const socket_poller& poller);
    lane(const lane&) = delete;
    lane& operator=(const lane&) = delete;
    ~lane();

    bool has_room() const;
    void start(call request, callback<call_result> done, const shared_setup& setup);

    /// Lets libcurl work on a socket, or on its timers for CURL_SOCKET_TIMEOUT.
    void act(curl_socket_t socket, int readiness);
    /// When its timers next need `act`.
    time_point due() const { return due_; }
    /// When it should be destroyed: libcurl closes unused connections only as calls start.
    time_point expiry() const;

private:
    struct running_call {
        std::unique_ptr<transfer> work;
        callback<call_result> done;
    };

    void finish(CURL* handle, CURLcode code);
    void update_due();

    std::uint32_t number_;
    const socket_poller& poller_;
    time_point due_ = time_point::max();
    time_point last_used_ = std::chrono::steady_clock::now();
    std::unordered_map<CURL*, running_call> calls_;
    curl_owner<CURLM, curl_multi_cleanup> multi_;
};

}  // namespace penstock::http
