#include "tests/support/http.hpp"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock::stages {

stage_spec http_spec();
stage_spec webhook_spec();

namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using testing::parse_record;
using kind = outcome::kind;

struct http_stages : ::testing::Test {
    std::shared_ptr<async_stage> make(const stage_spec& spec, std::string_view more = "") {
        return bench.make<async_stage>(
            spec, fmt::format(R"({{url: "http://me:secret@127.0.0.1:{}/in?key=secret", {}}})",
                              peer.port(), more));
    }

    void start(async_stage& subject, std::string_view json, duration timeout = 60s) {
        subject.start({{parse_record(json)}, {outcome{}}, timeout},
                      [this](stage_call call) { ended.put(std::move(call)); });
    }

    stage_call run(async_stage& subject, http::response reply,
                   std::string_view json = R"({"id":"a","attributes":{"x":1,"y":2}})") {
        start(subject, json);
        asked = peer.answer(std::move(reply));
        return ended.take();
    }

    testing::scripted_server peer;
    http::request asked;
    testing::inbox<stage_call> ended;
    testing::stage_bench bench;
};

TEST_F(http_stages, http_puts_the_reply_into_the_attributes) {
    const std::vector<std::array<std::string, 3>> rows{
        {"", R"({"y":null,"n":9007199254740993})", R"({"x":1,"n":9007199254740993})"},
        {"", "\xEF\xBB\xBF{\"x\":3}\n", R"({"x":3,"y":2})"},
        {"", "", R"({"x":1,"y":2})"},
        {"into: a.b", " \r\n", R"({"x":1,"y":2})"},
        {"into: a.b", "[1.10]\n", R"({"x":1,"y":2,"a":{"b":[1.10]}})"},
        {"into: x", "null", R"({"x":null,"y":2})"},
    };
    for (const auto& [options, reply, attributes] : rows) {
        const auto call = run(*make(http_spec(), options), {.body = reply});
        EXPECT_EQ(asked.body, R"({"id":"a","op":"put","epoch":0,"attributes":{"x":1,"y":2}})");
        EXPECT_TRUE(call.outcomes[0].ok()) << call.outcomes[0].reason;
        EXPECT_EQ(call.records[0].attributes.view().text(), attributes);
    }
}

TEST_F(http_stages, http_fails_on_a_reply_that_is_no_json_object) {
    const std::map<std::string, std::string> rows{{"<html>", "`<html>`: malformed JSON"},
                                                  {"{\"a\":\"\xff\"}", "invalid UTF-8"},
                                                  {"[1]", "it is an array"}};
    for (const auto& [reply, cause] : rows) {
        const auto result = run(*make(http_spec()), {.body = reply}).outcomes[0];
        EXPECT_EQ(result.result, kind::failed);
        EXPECT_THAT(result.reason, HasSubstr(cause));
    }
}

TEST_F(http_stages, webhook_sends_the_record_with_its_version_digit_for_digit) {
    const std::string json = R"({"id":"é /\r\n","op":"put","seq":9007199254740993,"epoch":2,)"
                             R"("attributes":{"n":9007199254740993}})";
    const auto subject = make(webhook_spec(), "headers: {X-Token: '007'}");
    EXPECT_TRUE(run(*subject, {}, json).outcomes[0].ok());
    EXPECT_EQ(asked.method, "POST");
    EXPECT_EQ(asked.body, json);
    EXPECT_THAT(asked.headers,
                ::testing::IsSupersetOf(std::vector<header>{{"Content-Type", "application/json"},
                                                            {"Authorization", "Basic bWU6c2VjcmV0"},
                                                            {"X-Token", "007"},
                                                            {"Penstock-Id", "%C3%A9%20%2F%0D%0A"},
                                                            {"Penstock-Op", "put"},
                                                            {"Penstock-Seq", "9007199254740993"},
                                                            {"Penstock-Epoch", "2"}}));
}

TEST_F(http_stages, webhook_is_done_with_any_2xx_whatever_its_body) {
    const auto subject = make(webhook_spec());
    for (const int status : {200, 202, 204, 299}) {
        EXPECT_TRUE(run(*subject, {status, {}, std::string(100'000, '<')}).outcomes[0].ok());
    }
}

TEST_F(http_stages, webhook_is_done_with_a_delete_of_what_is_gone) {
    const auto subject = make(webhook_spec());
    for (const int status : {404, 410, 409}) {
        const auto call = run(*subject, {.status = status}, R"({"id":"a","op":"delete"})");
        EXPECT_EQ(http::find_header(asked.headers, "Penstock-Op"), "delete");
        EXPECT_EQ(call.outcomes[0].result, status == 409 ? kind::failed : kind::done);
    }
}

TEST_F(http_stages, both_classify_statuses_alike_and_keep_secrets_out_of_reasons) {
    const std::map<kind, std::vector<int>> rows{
        {kind::unavailable, {401, 403, 407, 408, 429, 502, 503, 504}},
        {kind::retry, {500, 501, 599}},
        {kind::failed, {301, 400, 404, 409, 410, 412, 413, 422}}};
    for (const auto& subject : {make(http_spec()), make(webhook_spec())}) {
        for (const auto& [expected, statuses] : rows) {
            for (const int status : statuses) {
                const auto result = run(*subject, {status, {}, "no\n\xff"}).outcomes[0];
                EXPECT_EQ(result.result, expected) << status;
                EXPECT_EQ(result.reason,
                          fmt::format(R"(http://127.0.0.1:{}/in answered {}: no\x0a\xff)",
                                      peer.port(), status));
            }
        }
    }
}

TEST_F(http_stages, both_pass_on_redirects_pauses_and_timeouts) {
    for (const auto& spec : {http_spec(), webhook_spec()}) {
        const auto subject = make(spec);
        EXPECT_THAT(run(*subject, {308, {{"Location", "/new?key=secret"}}}).outcomes[0].reason,
                    HasSubstr("a redirect to /new ("));
        EXPECT_EQ(run(*subject, {503, {{"Retry-After", "12"}}}).outcomes[0].retry_after, 12s);

        start(*subject, R"({"id":"a"})", 500ms);
        const auto unanswered = peer.arrivals.take();
        EXPECT_EQ(ended.take().outcomes[0].result, kind::retry);
    }
}

TEST_F(http_stages, both_wait_for_a_receiver_that_is_down) {
    const testing::raw_socket closed;
    const auto address = testing::url_at(closed.bind_any_port()).text;
    for (const auto& spec : {http_spec(), webhook_spec()}) {
        start(*bench.make<async_stage>(spec, address), R"({"id":"a","op":"delete"})");
        const auto result = ended.take().outcomes[0];
        EXPECT_EQ(result.result, kind::unavailable);
        EXPECT_THAT(result.reason, HasSubstr(address + ": no connection"));
    }
}

TEST_F(http_stages, a_thousand_calls_in_flight_each_get_their_own_reply) {
    constexpr std::size_t count = 1000;
    const auto subject = make(http_spec(), "into: echo");
    std::vector<testing::scripted_server::exchange> held;
    for (std::size_t i = 0; i < count; ++i) {
        start(*subject, fmt::format(R"({{"id":{}}})", i));
    }
    while (held.size() < count) {
        held.push_back(peer.arrivals.take());
    }
    for (; !held.empty(); held.pop_back()) {
        held.back().respond({.body = held.back().request.body});
    }
    for (std::size_t i = 0; i < count; ++i) {
        const auto item = ended.take().records[0];
        ASSERT_EQ(item.get(field_path("echo.id")).value().to_text(), item.id);
    }
}

TEST_F(http_stages, bad_headers_are_faults_of_the_configuration) {
    const std::map<std::string, std::string> rows{
        {R"(headers: {A: "b\nC: d"})", "header A has a line break"},
        {"headers: {a b: c}", "no header name"},
        {"headers: {Content-Length: 1}", "follows from the body"},
        {"headers: {penstock-seq: 1}", "is set from each record"}};
    for (const auto& row : rows) {
        EXPECT_THAT(testing::error_of<config_error>([&] { make(webhook_spec(), row.first); }),
                    HasSubstr(row.second));
    }
}

}  // namespace
}  // namespace penstock::stages
