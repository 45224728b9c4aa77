#include "platform/http/lane.hpp"

#include <sys/epoll.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "platform/log.hpp"
#include "record/errors.hpp"

namespace penstock::http {
namespace {

using std::chrono::steady_clock;

constexpr std::size_t calls_per_lane = 64;
/// Enough for a full lane to alternate between several hosts without reconnecting.
constexpr long connections_per_lane = 8 * calls_per_lane;
constexpr std::chrono::seconds unused_lane_life{60};

file_descriptor checked(int made) {
    if (made < 0) {
        throw std::system_error(errno, std::generic_category(), "cannot start the HTTP client");
    }
    return file_descriptor(made);
}

int readiness_of(std::uint32_t events) {
    return ((events & (EPOLLIN | EPOLLHUP)) != 0 ? CURL_CSELECT_IN : 0) |
           ((events & EPOLLOUT) != 0 ? CURL_CSELECT_OUT : 0) |
           // Reading tells the cause, and first yields a reply that came before the error.
           ((events & EPOLLERR) != 0 ? CURL_CSELECT_IN | CURL_CSELECT_OUT : 0);
}

void check(CURLMcode code) {
    if (code != CURLM_OK) {
        throw std::runtime_error(curl_multi_strerror(code));
    }
}

}  // namespace

socket_poller::socket_poller() : epoll_(checked(epoll_create1(EPOLL_CLOEXEC))) {
    watch(0, bell_.descriptor(), CURL_POLL_IN);
}

void socket_poller::watch(std::uint32_t lane, curl_socket_t socket, int interest) const {
    if (interest == CURL_POLL_REMOVE) {
        epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, socket, nullptr);
        return;
    }
    epoll_event wanted{
        .events = ((interest & CURL_POLL_IN) != 0 ? EPOLLIN : 0U) |
                  ((interest & CURL_POLL_OUT) != 0 ? EPOLLOUT : 0U),
        .data = {.u64 = std::uint64_t{lane} << 32U | static_cast<std::uint32_t>(socket)}};
    if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, socket, &wanted) != 0 &&
        (errno != EEXIST || epoll_ctl(epoll_.get(), EPOLL_CTL_MOD, socket, &wanted) != 0)) {
        static log::throttle failures;
        failures.warning("an HTTP call will time out, as its socket cannot be watched: " +
                         std::generic_category().message(errno));
    }
}

std::vector<socket_poller::event> socket_poller::wait(time_point deadline) const {
    const auto now = steady_clock::now();
    const auto delay =
        std::chrono::ceil<duration>(std::clamp(deadline, now, now + std::chrono::hours(1)) - now);
    std::array<epoll_event, 256> ready{};
    const int count =
        epoll_wait(epoll_.get(), ready.data(), ready.size(), static_cast<int>(delay.count()));
    std::vector<event> events;
    for (const auto& each : std::span(ready).first(std::max(count, 0))) {
        const std::uint64_t key = each.data.u64;
        if (const auto socket = static_cast<curl_socket_t>(key); socket != bell_.descriptor()) {
            events.push_back(
                {static_cast<std::uint32_t>(key >> 32U), socket, readiness_of(each.events)});
        } else {
            bell_.clear();
        }
    }
    return events;
}

void socket_poller::wake() const {
    bell_.ring();
}

lane::lane(std::uint32_t number, const socket_poller& poller)
    : number_(number), poller_(poller), multi_(curl_multi_init()) {
    const curl_socket_callback on_socket = [](CURL*, curl_socket_t socket, int interest,
                                              void* context, void*) {
        const auto& self = *static_cast<lane*>(context);
        self.poller_.watch(self.number_, socket, interest);
        return 0;
    };
    check(curl_multi_setopt(multi_.get(), CURLMOPT_SOCKETFUNCTION, on_socket));
    check(curl_multi_setopt(multi_.get(), CURLMOPT_SOCKETDATA, this));
    check(curl_multi_setopt(multi_.get(), CURLMOPT_MAXCONNECTS, connections_per_lane));
}

lane::~lane() {
    for (const auto& [handle, running] : calls_) {
        curl_multi_remove_handle(multi_.get(), handle);
    }
    calls_.clear();
}

bool lane::has_room() const {
    return calls_.size() < calls_per_lane;
}

time_point lane::expiry() const {
    return calls_.empty() ? last_used_ + unused_lane_life : time_point::max();
}

void lane::start(call request, callback<call_result> done, const shared_setup& setup) {
    std::unique_ptr<transfer> work;
    try {
        work = std::make_unique<transfer>(std::move(request), setup);
        check(curl_multi_add_handle(multi_.get(), work->handle()));
    } catch (const bad_input& fault) {
        done({.transport = outcome::failed(fault.what())});
        return;
    } catch (const std::exception& fault) {
        done({.transport = outcome::unavailable(fault.what())});
        return;
    }
    auto* const handle = work->handle();
    calls_.emplace(handle, running_call{std::move(work), std::move(done)});
    update_due();
}

void lane::act(curl_socket_t socket, int readiness) {
    int count = 0;
    if (curl_multi_socket_action(multi_.get(), socket, readiness, &count) != CURLM_OK) {
        // None of the transfers can go on after that, but the handle can once they are removed.
        while (!calls_.empty()) {
            finish(calls_.begin()->first, CURLE_ABORTED_BY_CALLBACK);
        }
    }
    while (const auto* const ended = curl_multi_info_read(multi_.get(), &count)) {
        finish(ended->easy_handle, ended->data.result);
    }
    update_due();
}

void lane::update_due() {
    long delay = -1;
    curl_multi_timeout(multi_.get(), &delay);
    due_ = delay < 0 ? time_point::max() : steady_clock::now() + duration(delay);
}

void lane::finish(CURL* handle, CURLcode code) {
    curl_multi_remove_handle(multi_.get(), handle);
    auto ended = std::move(calls_.extract(handle).mapped());
    last_used_ = steady_clock::now();
    ended.done(ended.work->finish(code));
}

}  // namespace penstock::http
