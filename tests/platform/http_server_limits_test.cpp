#include <gmock/gmock.h>

#include "platform/http/allowance.hpp"
#include "tests/support/http.hpp"

namespace penstock::http {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using testing::raw_socket;
using testing::scripted_server;
using ::testing::StartsWith;

/// The second in which a client that moves `bytes` each second is cut off, or 0 if it lasts.
int second_of_cut(allowance own, std::size_t bytes) {
    time_point now;
    for (int second = 1; second < 1000; ++second) {
        own.start_waiting(now);
        now += 1s;
        if (own.deadline() <= now) {
            return second;
        }
        own.stop_waiting(now, bytes);
    }
    return 0;
}

TEST(allowance, runs_out_for_a_client_below_the_rate) {
    EXPECT_EQ(second_of_cut(allowance(10s, 100), 100), 0);
    EXPECT_EQ(second_of_cut(allowance(10s, 100), 50), 19);
    EXPECT_EQ(second_of_cut(allowance(10s), 1'000'000), 10);
}

TEST(allowance, is_neither_saved_up_nor_spent_while_the_server_is_the_slow_one) {
    allowance own(10s, 100);
    own.start_waiting(time_point());
    own.stop_waiting(time_point(1s), 1'000'000);
    EXPECT_EQ(own.deadline(), time_point::max());
    own.start_waiting(time_point(1h));
    EXPECT_EQ(own.deadline(), time_point(1h + 10s));
}

TEST(http_limits, answers_408_to_a_head_that_is_late) {
    const scripted_server subject({.header_timeout = 50ms, .idle_timeout = 10min});
    const auto peer = raw_socket::connected_to(subject.port());
    peer.send("GET / HTTP/1.1\r\nA: ");
    EXPECT_THAT(peer.read(), ::testing::MatchesRegex("HTTP/1.1 408.*took too long.*"));
}

TEST(http_limits, takes_a_head_up_to_the_size_that_is_set) {
    scripted_server subject({.header_size = 200'000});
    const auto peer = raw_socket::connected_to(subject.port());
    peer.send("GET /" + std::string(100'000, 'a') + " HTTP/1.1\r\n\r\n");
    EXPECT_EQ(subject.answer().path.size(), 100'001);
    peer.send("GET /" + std::string(200'000, 'a') + " HTTP/1.1\r\n\r\n");
    EXPECT_THAT(peer.read(), HasSubstr("HTTP/1.1 431"));
}

TEST(http_limits, takes_one_long_header_if_the_size_allows_it) {
    scripted_server subject({.header_size = 200'000});
    const auto peer = raw_socket::connected_to(subject.port());
    peer.send("GET / HTTP/1.0\r\nA: " + std::string(100'000, 'a') + "\r\n\r\n");
    EXPECT_EQ(find_header(subject.answer().headers, "A").value_or("").size(), 100'000);
}

TEST(http_limits, frees_the_place_of_a_client_that_does_not_read) {
    scripted_server subject({.connections = 1, .idle_timeout = 500ms});
    const auto stuck = raw_socket::connected_to(subject.port());
    stuck.send("GET / HTTP/1.1\r\n\r\n");
    subject.answer({.body = std::string(32UL << 20U, 'x')});

    const auto next = raw_socket::connected_to(subject.port());
    next.send("GET /next HTTP/1.0\r\n\r\n");
    EXPECT_EQ(subject.answer().path, "/next");
    EXPECT_LT(stuck.read().size(), 32UL << 20U);
}

TEST(http_limits, closes_an_idle_connection_for_a_new_one_and_spares_a_busy_one) {
    scripted_server subject({.connections = 2, .idle_timeout = 10min});
    const auto busy = raw_socket::connected_to(subject.port());
    busy.send("GET /busy HTTP/1.0\r\n\r\n");
    auto held = subject.arrivals.take();
    const auto idle = raw_socket::connected_to(subject.port());

    const auto next = raw_socket::connected_to(subject.port());
    next.send("GET /next HTTP/1.0\r\n\r\n");
    EXPECT_EQ(subject.answer().path, "/next");
    EXPECT_EQ(idle.read(), "");
    held.respond({});
    EXPECT_THAT(busy.read(), StartsWith("HTTP/1.1 200"));
}

TEST(http_screen, refuses_before_the_body_is_invited) {
    const server subject(
        {.port = 0}, {}, [](const request& /*any*/, callback<response> respond) { respond({}); },
        {}, {.screen = [](const request& /*any*/) { return response{.status = 401}; }});
    const auto peer = raw_socket::connected_to(subject.address().port);
    peer.send(
        "GET / HTTP/1.1\r\n\r\nPOST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: "
        "9\r\n\r\n");
    const auto replies = peer.read();
    EXPECT_THAT(replies,
                ::testing::MatchesRegex("HTTP/1.1 401.*keep-alive.*HTTP/1.1 401.*close.*"));
    EXPECT_THAT(replies, ::testing::Not(HasSubstr("Continue")));
}

TEST(listen_address, knows_loopback_without_a_resolver) {
    for (const auto* text : {"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "LocalHost:1"}) {
        EXPECT_TRUE(listen_address::parse(text).is_loopback()) << text;
    }
    for (const auto* text : {"0.0.0.0:1", "0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1"}) {
        EXPECT_FALSE(listen_address::parse(text).is_loopback()) << text;
    }
}

}  // namespace
}  // namespace penstock::http
