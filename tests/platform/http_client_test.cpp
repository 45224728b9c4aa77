#include <optional>

#include <gmock/gmock.h>

#include "tests/support/http.hpp"
#include "tests/support/records.hpp"

namespace penstock::http {
namespace {

using namespace std::chrono_literals;
using testing::error_of;
using ::testing::HasSubstr;
using testing::raw_socket;
using testing::url_at;
using kind = outcome::kind;

struct http_client : ::testing::Test {
    void send(call request) {
        subject.send(std::move(request),
                     [this](call_result result) { results.put(std::move(result)); });
    }

    testing::scripted_server peer;
    testing::inbox<call_result> results;
    client subject;
};

TEST_F(http_client, carries_a_large_body_both_ways_without_expecting_to_continue) {
    const auto body = std::string(3'000'000, '\0') + "end";
    send({.method = "PUT",
          .address = url_at(peer.port(), "/a?b=c"),
          .headers = {{"X-Empty", ""}, {"Content-Type", "text/plain"}},
          .body = body});
    const auto asked = peer.answer({201, {{"X-Reply", "yes"}}, body});
    EXPECT_EQ(asked.method, "PUT");
    EXPECT_EQ(asked.query.at("b"), "c");
    EXPECT_TRUE(asked.body == body);
    EXPECT_EQ(find_header(asked.headers, "X-Empty"), "");
    EXPECT_EQ(find_header(asked.headers, "Content-Type"), "text/plain");
    EXPECT_FALSE(find_header(asked.headers, "Expect"));

    const auto [transport, reply] = results.take();
    EXPECT_TRUE(transport.ok());
    EXPECT_EQ(reply.status, 201);
    EXPECT_EQ(find_header(reply.headers, "x-reply"), "yes");
    EXPECT_TRUE(reply.body == body);
}

TEST_F(http_client, makes_calls_of_any_method_on_one_connection) {
    const raw_socket listener;
    const auto address = url_at(listener.bind_any_port());
    listener.listen(1);
    std::optional<raw_socket> connection;
    for (const std::string method : {"GET", "HEAD", "POST", "DELETE"}) {
        send({.method = method, .address = address});
        if (!connection) {
            connection = listener.accept();
        }
        EXPECT_THAT(connection->read("\r\n\r\n"), ::testing::StartsWith(method + " / HTTP/1.1"));
        const std::string body = method == "HEAD" ? "" : "ok";
        connection->send("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n" + body);
        const auto result = results.take();
        EXPECT_TRUE(result.transport.ok());
        EXPECT_EQ(result.reply.body, body);
    }
}

TEST_F(http_client, has_a_thousand_calls_in_flight_and_keeps_their_connections) {
    constexpr std::size_t count = 1000;
    const raw_socket listener;
    const auto address = url_at(listener.bind_any_port());
    listener.listen(count);
    std::vector<raw_socket> connections;
    for (int round = 0; round < 2; ++round) {
        for (std::size_t i = 0; i < count; ++i) {
            send({.address = address, .body = "?", .timeout = testing::test_patience});
        }
        while (connections.size() < count) {
            connections.push_back(listener.accept());
        }
        for (const auto& each : connections) {
            ASSERT_THAT(each.read("?"), ::testing::EndsWith("?"));
        }
        for (const auto& each : connections) {
            each.send("HTTP/1.1 204 No Content\r\n\r\n");
            ASSERT_EQ(results.take().reply.status, 204);
        }
    }
}

TEST_F(http_client, finds_a_port_that_refuses_unavailable) {
    const raw_socket closed;
    const auto result = subject.send({.address = url_at(closed.bind_any_port())});
    EXPECT_EQ(result.transport.result, kind::unavailable);
}

TEST_F(http_client, counts_a_connect_timeout_as_no_connection) {
    // Linux ignores new connections while the queue of a listener is full.
    const raw_socket listener;
    const auto port = listener.bind_any_port();
    listener.listen(0);
    const auto filler = raw_socket::connected_to(port);
    const auto result = subject.send({.address = url_at(port), .timeout = 200ms});
    EXPECT_EQ(result.transport.result, kind::unavailable);
    EXPECT_THAT(result.transport.reason, ::testing::ContainsRegex("[Tt]ime"));
}

TEST_F(http_client, asks_for_a_retry_after_a_timeout) {
    const auto result = subject.send({.address = url_at(peer.port()), .timeout = 500ms});
    EXPECT_EQ(result.transport.result, kind::retry);
    EXPECT_THAT(result.transport.reason, HasSubstr("timed out"));
}

TEST_F(http_client, asks_for_a_retry_after_a_broken_reply) {
    const raw_socket listener;
    const auto address = url_at(listener.bind_any_port());
    listener.listen(1);
    for (const auto* reply :
         {"", "nonsense\r\n", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nx"}) {
        send({.address = address});
        {
            const auto connection = listener.accept();
            connection.read("\r\n\r\n");
            connection.send(reply);
        }
        EXPECT_EQ(results.take().transport.result, kind::retry) << reply;
    }
}

TEST_F(http_client, fails_or_cuts_a_reply_above_the_limit) {
    send({.address = url_at(peer.port()), .max_reply_size = 4});
    peer.answer({.body = "12345"});
    const auto refused = results.take().transport;
    EXPECT_EQ(refused.result, kind::failed);
    EXPECT_THAT(refused.reason, HasSubstr("limit of 4 bytes"));

    send({.address = url_at(peer.port()), .max_reply_size = 4, .cut_long_reply = true});
    peer.answer({.body = "12345"});
    EXPECT_EQ(results.take().reply.body, "1234");
}

TEST_F(http_client, sends_nothing_that_could_add_a_header) {
    const auto address = url_at(peer.port());
    const std::vector<call> calls{
        {.address = address, .headers = {{"A", "b\r\nC: d"}}},
        {.address = address, .headers = {{"A", "b\nC: d"}}},
        {.address = address, .headers = {{"A: b\r\nC", "d"}}},
        {.address = address, .headers = {{"content-length", "0"}}},
        {.method = "GET / HTTP/1.1\r\nA:", .address = address},
        {.address = {address.text + "\r\nA: b"}},
    };
    for (const auto& each : calls) {
        EXPECT_EQ(subject.send(each).transport.result, kind::failed);
    }
    EXPECT_TRUE(peer.arrivals.empty());
}

TEST_F(http_client, speaks_no_other_protocol) {
    const url address{"ftp://127.0.0.1:" + std::to_string(peer.port())};
    const auto result = subject.send({.address = address}).transport;
    EXPECT_EQ(result.result, kind::failed);
    EXPECT_THAT(result.reason, HasSubstr("not supported"));
}

TEST_F(http_client, drops_the_calls_under_way_when_destroyed) {
    bool called = false;
    std::optional<client> brief(std::in_place);
    brief->send({.address = url_at(peer.port())}, [&](const call_result&) { called = true; });
    const auto held = peer.arrivals.take();
    brief.reset();
    EXPECT_FALSE(called);
}

TEST(http_outcome, takes_the_pause_from_retry_after_within_a_limit) {
    const std::map<std::string, duration> rows{{"7", 7s},
                                               {"86400", 5min},
                                               {"99999999999999999999999", 5min},
                                               {"Fri, 01 Jan 2100 00:00:00 GMT", 5min},
                                               {"Sun, 06 Nov 1994 08:49:37 GMT", 0s},
                                               {"-3", 0s},
                                               {"soon", 0s},
                                               {"", 0s}};
    for (const auto& [text, pause] : rows) {
        const call_result result{.reply = {429, {{"retry-after", text}}}};
        EXPECT_EQ(outcome_of({"http://host"}, result).retry_after, pause) << text;
    }
}

TEST(http_url, hides_its_secrets) {
    const std::map<std::string, std::string> rows{
        {"https://me:secret@host:8/a@b?key=secret#c", "https://host:8/a@b"},
        {"HTTP://secret@[::1]?a=b@c", "HTTP://[::1]"},
        {"http://host/", "http://host/"}};
    for (const auto& [text, shown] : rows) {
        EXPECT_EQ(url::parse(text).redacted(), shown);
    }
}

TEST(http_url, says_what_is_wrong_with_it) {
    const std::map<std::string, std::string> rows{{"host:80/a", "must start with http://"},
                                                  {"ftp://host", "must start with http://"},
                                                  {"http://host/a b", "write a space as %20"},
                                                  {"http://", "malformed"},
                                                  {"http://host:99999", "Port number"}};
    for (const auto& row : rows) {
        EXPECT_THAT(error_of([&] { url::parse(row.first); }), HasSubstr(row.second));
    }
}

}  // namespace
}  // namespace penstock::http
