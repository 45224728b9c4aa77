#include <future>
#include <optional>

#include <gmock/gmock.h>

#include "platform/http/body_budget.hpp"
#include "platform/http/wire.hpp"
#include "record/text.hpp"
#include "tests/support/http.hpp"
#include "tests/support/records.hpp"
#include "tests/support/resource_limit.hpp"

namespace penstock::http {
namespace {

using namespace std::chrono_literals;
using ::testing::EndsWith;
using testing::error_of;
using ::testing::HasSubstr;
using testing::raw_socket;
using testing::scripted_server;
using ::testing::StartsWith;

void echo(const request& asked, callback<response> respond) {
    respond({.body = asked.method + " " + asked.path + " " + asked.body + ";"});
}

/// Sends `text`, and returns all that comes back until the server closes.
std::string talk(const server& to, std::string_view text) {
    const auto peer = raw_socket::connected_to(to.address().port);
    EXPECT_TRUE(peer.send(text));
    return peer.read();
}

std::string error_in(const std::string& reply) {
    const auto body = reply.substr(reply.find("\r\n\r\n") + 4);
    return check_json(body).find("error").value().to_text();
}

std::string post_of(const std::string& body) {
    return "POST / HTTP/1.1\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
}

TEST(http_server, decodes_the_path_and_the_query) {
    scripted_server subject;
    const auto peer = raw_socket::connected_to(subject.port());
    peer.send("GET http://h/a%20b+c?q=x+y%2B%C3%A9&&flag&n=1&n=2=3 HTTP/1.1\r\nX-A: b\r\n\r\n");
    const auto asked = subject.answer();
    EXPECT_EQ(asked.path, "/a b+c");
    EXPECT_EQ(asked.query, (decltype(asked.query){{"q", "x y+é"}, {"flag", ""}, {"n", "2=3"}}));
    EXPECT_EQ(find_header(asked.headers, "x-a"), "b");
}

TEST(http_server, answers_pipelined_requests_in_order) {
    const server subject({.port = 0}, {}, echo);
    EXPECT_THAT(
        talk(subject, post_of("one") + "\r\nPUT /2 HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
                                       "1\r\nt\r\n2\r\nwo\r\n0\r\n\r\n"
                                       "GET /3 HTTP/1.1\r\nConnection: close\r\n\r\n"),
        ::testing::MatchesRegex(".*POST / one;.*PUT /2 two;.*GET /3 ;"));
}

TEST(http_server, parses_a_request_alike_however_it_is_cut_up) {
    const std::string head = "POST /p HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
    const std::vector<std::pair<std::string, std::string>> cases{
        {head + "2;x=y\r\nab\r\n1\r\nc\r\n0\r\nTrailer: t\r\n\r\n", "abc"},
        {head + "0\r\n\r\n", ""},
        {post_of("abc"), "abc"}};
    for (const auto& [text, body] : cases) {
        for (std::size_t piece = 1; piece <= text.size(); ++piece) {
            request_parser parser(100, 1000);
            std::string unparsed;
            for (std::size_t at = 0; at < text.size(); at += piece) {
                unparsed += text.substr(at, piece);
                unparsed.erase(0, parser.consume(unparsed));
            }
            ASSERT_TRUE(parser.done()) << text << " in pieces of " << piece;
            const auto parsed = parser.take_request();
            EXPECT_EQ(parsed.body, body);
            EXPECT_EQ(parsed.headers.size(), 1);
        }
    }
}

TEST(http_server, invites_the_body_of_a_client_that_expects_to_continue) {
    const server subject({.port = 0}, {}, echo);
    const auto peer = raw_socket::connected_to(subject.address().port);
    peer.send("POST / HTTP/1.1\r\nExpect: 100-Continue\r\nContent-Length: 2\r\n\r\n");
    EXPECT_EQ(peer.read("\r\n\r\n"), "HTTP/1.1 100 Continue\r\n\r\n");
    peer.send("hi");
    EXPECT_THAT(peer.read(";"), EndsWith("POST / hi;"));
}

TEST(http_server, answers_head_with_the_length_and_no_body) {
    const server subject({.port = 0}, {}, echo);
    EXPECT_THAT(talk(subject, "HEAD / HTTP/1.0\r\n\r\n"), EndsWith("Content-Length: 8\r\n\r\n"));
}

TEST(http_server, keeps_an_http_1_0_connection_only_if_asked) {
    const server subject({.port = 0}, {}, echo);
    EXPECT_THAT(talk(subject,
                     "GET /1 HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"
                     "GET /2 HTTP/1.0\r\n\r\nGET /3 HTTP/1.0\r\n\r\n"),
                ::testing::MatchesRegex(".*keep-alive.*GET /1 ;.*close.*GET /2 ;"));
}

TEST(http_server, refuses_bad_requests_with_a_json_error) {
    struct row {
        std::string text;
        std::string status;
        std::string cause;
    };
    const std::string chunked = "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
    const std::string filler(70'000, 'a');
    const std::vector<row> rows{
        {"hello\n", "400", "malformed HTTP request: bad method"},
        {"\x16\x03\x01\xff", "400", "malformed HTTP"},
        {"GET / HTTP/2.0\r\n\r\n", "400", "bad version"},
        {"GET / HTTP/1.1\r\nno colon\r\n\r\n", "400", "bad field"},
        {"GET nowhere HTTP/1.1\r\n\r\n", "400", "does not start with a slash"},
        {"GET /%zz HTTP/1.1\r\n\r\n", "400", "bad percent escape `%zz`"},
        {"GET /?q=100% HTTP/1.1\r\n\r\n", "400", "write a percent sign as %25"},
        {"GET /%\xff\" HTTP/1.1\r\n\r\n", "400", "`%\\xff\"`"},
        {"GET /?q=%ff HTTP/1.1\r\n\r\n", "400", "`%ff` is not UTF-8"},
        {"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "400", "bad Content-Length"},
        {"POST / HTTP/1.1\r\nTransfer-Encoding: gzip\r\n\r\n", "400", "`gzip` is not supported"},
        {chunked + "xyz\r\n", "400", "bad chunk"},
        {chunked + "401\r\n", "413", "limit of 1 KiB"},
        {"POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 1025\r\n\r\n", "413", "1 KiB"},
        {"GET /" + filler + " HTTP/1.1\r\n\r\n", "431", "limit of 64 KiB"},
        {"GET / HTTP/1.1\r\nA: " + filler + "\r\n\r\n", "431", "limit of 64 KiB"},
        {chunked + "0\r\nA: " + filler, "431", "limit of 64 KiB"},
    };
    const server subject({.port = 0}, {.request_size = 1024}, echo);
    for (const auto& [text, status, cause] : rows) {
        SCOPED_TRACE(excerpt(text));
        const auto reply = talk(subject, text);
        EXPECT_THAT(reply, StartsWith("HTTP/1.1 " + status));
        EXPECT_THAT(error_in(reply), HasSubstr(cause));
    }
}

TEST(http_server, delivers_a_413_to_a_client_that_sends_everything_before_it_reads) {
    const server subject({.port = 0}, {.request_size = 1024}, echo);
    EXPECT_THAT(talk(subject, post_of(std::string(32UL << 20U, 'x'))), StartsWith("HTTP/1.1 413"));
}

TEST(http_server, cuts_off_a_refused_client_that_never_stops_sending) {
    const server subject({.port = 0}, {.request_size = 1024, .linger_timeout = 20ms}, echo);
    const auto peer = raw_socket::connected_to(subject.address().port);
    peer.send("POST / HTTP/1.1\r\nContent-Length: 999999999999\r\n\r\n");
    const auto give_up = std::chrono::steady_clock::now() + testing::test_patience;
    while (peer.send("more")) {
        ASSERT_LT(std::chrono::steady_clock::now(), give_up);
    }
}

TEST(http_server, closes_on_a_silent_client_but_not_on_a_slow_handler) {
    scripted_server subject({.idle_timeout = 500ms});
    const auto patient = raw_socket::connected_to(subject.port());
    patient.send("GET / HTTP/1.0\r\n\r\n");
    auto held = subject.arrivals.take();

    const auto silent = raw_socket::connected_to(subject.port());
    silent.send("POST / HTTP/1.1\r\nContent-Length: 5\r\n\r\nab");
    EXPECT_THAT(silent.read(), StartsWith("HTTP/1.1 408"));
    held.respond({.status = 204});
    EXPECT_THAT(patient.read(), StartsWith("HTTP/1.1 204"));
}

TEST(http_server, answers_500_for_a_handler_that_goes_wrong) {
    const server subject({.port = 0}, {}, [](const request& asked, callback<response> respond) {
        if (asked.path == "/throws") {
            throw std::runtime_error("broken \xff");
        }
        if (asked.path == "/splits") {
            respond({.headers = {{"A", "b\r\nC: d"}}});
        }
    });
    for (const auto& [path, cause] : std::map<std::string, std::string>{
             {"/throws", "broken \\xff"}, {"/splits", "line break"}, {"/drops", "dropped"}}) {
        const auto reply = talk(subject, "GET " + path + " HTTP/1.0\r\n\r\n");
        EXPECT_THAT(reply, StartsWith("HTTP/1.1 500"));
        EXPECT_THAT(error_in(reply), HasSubstr(cause));
    }
}

TEST(http_server, takes_more_bodies_than_fit_in_memory_by_turns) {
    constexpr std::size_t size = 100'000;
    scripted_server subject({.request_size = size, .buffered_size = size + size / 2});
    const auto text = post_of(std::string(size, 'x'));
    std::vector<std::future<std::string>> replies(8);
    for (auto& each : replies) {
        each = std::async(std::launch::async, [&] {
            const auto peer = raw_socket::connected_to(subject.port());
            peer.send(text);
            return peer.read("\r\n\r\n");
        });
    }
    for (std::size_t i = 0; i < replies.size(); ++i) {
        auto next = subject.arrivals.take();
        EXPECT_EQ(next.request.body.size(), size);
        const auto bodiless = raw_socket::connected_to(subject.port());
        bodiless.send("GET / HTTP/1.1\r\n\r\n");
        EXPECT_EQ(subject.answer().method, "GET");
        next.respond({});
    }
    for (auto& each : replies) {
        EXPECT_THAT(each.get(), StartsWith("HTTP/1.1 200"));
    }
}

TEST(body_budget, lets_one_of_the_bodies_that_fill_it_finish) {
    body_budget budget(200, 100);
    body_budget::claim first;
    body_budget::claim second;
    EXPECT_TRUE(budget.try_grow(first, 50));
    EXPECT_TRUE(budget.try_grow(second, 50));
    EXPECT_TRUE(budget.try_grow(first, 60));
    EXPECT_FALSE(budget.try_grow(second, 60));

    bool granted = false;
    budget.grow_later(second, 60, [&] { granted = true; });
    EXPECT_TRUE(budget.try_grow(first, 100));
    EXPECT_FALSE(granted);
    budget.release(first);
    EXPECT_TRUE(granted);
}

TEST(http_server, accepts_again_after_running_out_of_file_descriptors) {
    const server subject({.port = 0}, {}, echo);
    const auto known = raw_socket::connected_to(subject.address().port);
    const auto round_trip = [&] { return known.send(post_of("")) ? known.read(";") : ""; };
    round_trip();
    const raw_socket newcomer;
    {
        const testing::resource_limit none_left(RLIMIT_NOFILE, 0);
        newcomer.connect_to(subject.address().port);
        newcomer.send("GET /late HTTP/1.0\r\n\r\n");
        // By the end of this the server has tried to accept the newcomer.
        EXPECT_THAT(round_trip(), StartsWith("HTTP/1.1 200"));
    }
    EXPECT_THAT(newcomer.read(), EndsWith("GET /late ;"));
}

TEST(http_server, drains_by_finishing_what_is_under_way) {
    scripted_server subject;
    const auto idle = raw_socket::connected_to(subject.port());
    const auto busy = raw_socket::connected_to(subject.port());
    busy.send(post_of("work"));
    auto held = subject.arrivals.take();

    auto drained = std::async(std::launch::async, [&] { subject.server.drain(10min); });
    EXPECT_EQ(idle.read(), "");
    EXPECT_EQ(drained.wait_for(0s), std::future_status::timeout);
    held.respond({.status = 202});
    drained.get();
    EXPECT_THAT(busy.read(), ::testing::MatchesRegex("HTTP/1.1 202.*Connection: close.*"));
}

TEST(http_server, can_be_replaced_on_its_port_while_an_answer_is_owed) {
    std::optional<scripted_server> old(std::in_place);
    const auto port = old->port();
    const auto peer = raw_socket::connected_to(port);
    peer.send(post_of(""));
    auto held = old->arrivals.take();
    old.reset();
    held.respond({});
    EXPECT_EQ(peer.read(), "");

    const server subject({"localhost", port}, {}, echo);
    EXPECT_THAT(talk(subject, "GET / HTTP/1.0\r\n\r\n"), EndsWith("GET / ;"));
    EXPECT_THAT(error_of<std::runtime_error>([&] { const server third({.port = port}, {}, echo); }),
                HasSubstr("127.0.0.1:" + std::to_string(port) + ": Address already in use"));
}

TEST(listen_address, is_a_host_and_a_port) {
    for (const auto* text : {"127.0.0.1:0", "localhost:65535", "[::1]:8080"}) {
        EXPECT_EQ(listen_address::parse(text).text(), text);
    }
    for (const auto* text : {"", "8080", ":8080", "::1:8080", "[::1]", "http://host:80"}) {
        EXPECT_THAT(error_of([&] { listen_address::parse(text); }), HasSubstr("HOST:PORT"));
    }
    for (const auto* text : {"host:", "host:65536", "host:-1", "host:http"}) {
        EXPECT_THAT(error_of([&] { listen_address::parse(text); }), HasSubstr("0 to 65535"));
    }
}

}  // namespace
}  // namespace penstock::http
