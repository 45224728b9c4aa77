#include "app/access.hpp"

#include <gmock/gmock.h>

#include "app/config.hpp"
#include "platform/options/yaml.hpp"
#include "tests/support/records.hpp"

namespace penstock {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

const std::string pusher = "push-0123456789abcdef";
const std::string boss = "admin-0123456789abcdef";

access_policy with_tokens() {
    return {{.tokens = {{secret(pusher), {scope::push}}, {secret(boss), {scope::admin}}}}};
}

/// 200 if the request may go on.
int status_of(const access_policy& policy, const std::string& method, const std::string& path,
              std::vector<header> headers) {
    http::request head{.method = method, .headers = std::move(headers), .raw_path = path};
    return policy.screen(head).value_or(http::response()).status;
}

config checked(const std::string& yaml) {
    auto own = read_config(parse_yaml("broker: {}\n" + yaml, "t.yaml"));
    check_exposure(own);
    return own;
}

TEST(access, gives_each_route_its_scope_and_admin_to_any_unknown_write) {
    struct row {
        const char* method;
        const char* path;
        std::optional<scope> needed;
    };
    const std::vector<row> rows{
        {"GET", "/healthz", std::nullopt},
        {"HEAD", "/readyz", std::nullopt},
        {"OPTIONS", "/v2/entities", std::nullopt},
        {"GET", "/", std::nullopt},
        {"GET", "/console/main.js", std::nullopt},
        {"GET", "/console/../api/status", scope::read},
        {"POST", "/", scope::admin},
        {"GET", "/metrics", scope::read},
        {"GET", "/api/trace", scope::read},
        {"GET", "/healthz/../api/status", scope::read},
        {"POST", "/v2/op/query/", scope::read},
        {"POST", "/api/records", scope::push},
        {"POST", "/v2/entities", scope::push},
        {"DELETE", "/v2/entities/e/attrs/a", scope::push},
        {"POST", "/v2/op/update", scope::push},
        {"POST", "/v2/op/notify", scope::push},
        {"POST", "/v2/subscriptions", scope::admin},
        {"POST", "/v2/registrations", scope::admin},
        {"POST", "/v1/queryContext", scope::read},
        {"POST", "/v1/registry/discoverContextAvailability", scope::read},
        {"POST", "/v1/updateContext", scope::push},
        {"POST", "/v1/notifyContext", scope::push},
        {"POST", "/v1/subscribeContext", scope::admin},
        {"POST", "/v1/registry/notifyContextAvailability", scope::admin},
        {"POST", "/v2/entities%2Fe", scope::admin},
        {"POST", "/api/reset", scope::admin},
        {"POST", "/api/reload", scope::admin},
        {"POST", "/api/dead-letters/replay", scope::admin},
        {"POST", "/healthz", scope::admin},
        {"get", "/api/status", scope::admin},
    };
    for (const auto& [method, path, needed] : rows) {
        EXPECT_EQ(scope_needed(method, path), needed) << method << " " << path;
    }
}

TEST(access, takes_only_a_whole_token_with_the_scope) {
    const auto push_with = [](const std::string& name, const std::string& value) {
        return status_of(with_tokens(), "POST", "/api/records", {{name, value}});
    };
    EXPECT_EQ(push_with("authorization", "bearer  " + pusher), 200);
    EXPECT_EQ(push_with("X-Auth-Token", boss), 200);
    for (const auto& wrong : {std::string(), pusher.substr(1), pusher + "0"}) {
        EXPECT_EQ(push_with("Authorization", "Bearer " + wrong), 401);
    }
    EXPECT_EQ(push_with("Authorization", "Basic " + pusher), 401);
    EXPECT_EQ(status_of(with_tokens(), "GET", "/api/status", {{"X-Auth-Token", pusher}}), 403);
}

TEST(access, reads_no_body_from_a_client_without_a_token) {
    EXPECT_EQ(status_of(with_tokens(), "GET", "/healthz", {{"Content-Length", "0"}}), 200);
    EXPECT_EQ(status_of(with_tokens(), "GET", "/healthz", {{"content-length", "9"}}), 401);
    EXPECT_EQ(status_of(with_tokens(), "OPTIONS", "/v2", {{"Transfer-Encoding", "chunked"}}), 401);
}

TEST(access, removes_its_own_tokens_from_a_request_and_leaves_others) {
    http::request head{.method = "POST",
                       .headers = {{"X-Auth-Token", pusher},
                                   {"x-auth-token", "Bearer " + boss},
                                   {"X-Auth-Token", "theirs"},
                                   {"Authorization", "Bearer " + pusher}},
                       .raw_path = "/v2/entities"};
    EXPECT_FALSE(with_tokens().screen(head).has_value());
    EXPECT_THAT(head.headers, ElementsAre(::testing::Field(&header::value, "theirs")));
}

TEST(access, answers_on_loopback_only_to_names_that_no_stranger_owns) {
    for (const auto* host :
         {"127.0.0.1:80", "[::1]:80", "LOCALHOST", "localhost.:1", "a.localhost"}) {
        EXPECT_EQ(status_of({}, "GET", "/api/status", {{"Host", host}}), 200) << host;
    }
    for (const auto* host :
         {"a.example", "localhost.example:80", "127.0.0.1.example", "alocalhost"}) {
        EXPECT_EQ(status_of({}, "GET", "/api/status", {{"Host", host}}), 403) << host;
    }
    EXPECT_EQ(status_of({{.hosts = {"a.example"}}}, "GET", "/", {{"Host", "A.example:1"}}), 200);
}

TEST(access, answers_to_any_name_on_a_trusted_network_except_from_a_page) {
    const access_policy open{.is_loopback = false};
    const header host{"Host", "orion:1026"};
    EXPECT_EQ(status_of(open, "POST", "/v2/entities", {host}), 200);
    EXPECT_EQ(status_of(open, "POST", "/v2/entities", {host, {"Origin", "http://orion:1026"}}),
              403);
    EXPECT_EQ(status_of(with_tokens(), "GET", "/api/status", {host, {"X-Auth-Token", boss}}), 200);
}

TEST(access, lets_only_its_own_pages_write) {
    const auto push_with = [](std::vector<header> headers) {
        headers.push_back({"Host", "localhost:8080"});
        return status_of({.cors_origins = {"*"}}, "POST", "/api/records", std::move(headers));
    };
    EXPECT_EQ(push_with({}), 200);
    EXPECT_EQ(push_with({{"Origin", "http://localhost:8080"}}), 200);
    EXPECT_EQ(push_with({{"Origin", "https://proxy.example"}, {"Sec-Fetch-Site", "same-origin"}}),
              200);
    for (const auto* origin :
         {"null", "http://localhost:3000", "http://localhost", "https://a.example"}) {
        EXPECT_EQ(push_with({{"Origin", origin}}), 403) << origin;
    }
    EXPECT_EQ(push_with({{"Sec-Fetch-Site", "same-site"}}), 403);
}

TEST(access, lets_another_site_link_to_the_front_page_and_embed_nothing) {
    const auto get = [](const std::string& path, const std::string& as) {
        return status_of({}, "GET", path,
                         {{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Dest", as}});
    };
    EXPECT_EQ(get("/", "document"), 200);
    EXPECT_EQ(get("/", "iframe"), 403);
    EXPECT_EQ(get("/api/changes", "document"), 403);
    EXPECT_EQ(get("/v2/entities", "script"), 403);
}

TEST(access, needs_tokens_or_an_opt_out_beyond_loopback) {
    const std::string listen = "listen: 0.0.0.0:80\n";
    EXPECT_THAT(testing::error_of<config_error>([&] { checked(listen); }),
                HasSubstr("t.yaml:2:9: 0.0.0.0:80 is not a loopback address"));
    EXPECT_THAT(checked(listen + "access: {allow_anonymous: true}").warnings, IsEmpty());
    EXPECT_THAT(
        checked(listen + "access: {tokens: [{scopes: read, token: " + boss + "}]}").warnings,
        ElementsAre(HasSubstr("in the clear")));
}

TEST(access, names_the_fault_in_a_configuration_and_never_the_token) {
    const auto good = "{scopes: read, token: " + boss + "}";
    const std::vector<std::pair<std::string, std::string>> cases{
        {"access: " + boss, "write tokens as in"},
        {"access: {tokens: " + boss + "}", "write tokens as in"},
        {"access: {tokens: [" + boss + "]}", "write tokens as in"},
        {"access: {tokens: [token: " + boss + "]}", R"("scopes" is missing)"},
        {"access: {tokens: [{scopes: [], token: " + boss + "}]}", "needs a scope"},
        {"access: {tokens: [{scopes: reed, token: " + boss + "}]}", R"(did you mean "read"?)"},
        {"access: {tokens: [{scopes: read, token: a " + boss + "}]}", "without spaces"},
        {"access: {tokens: [{scopes: read, token: ''}]}", "16 to 4096 characters"},
        {"access: {tokens: [scopes: read]}", R"(either "token" or "file")"},
        {"access: {tokens: [{scopes: read, file: absent}]}", "absent: No such file"},
        {"access: {tokens: [" + good + ", " + good + "]}", "the same as an earlier one"},
        {"access: {allow_anonymous: true, tokens: [" + good + "]}", "contradict"},
        {"tls: {certificate: absent}", R"("key" is missing)"},
        {"limits: {header_timeout: 0s}", "limits: header_timeout: it must be above 0"},
    };
    for (const auto& each : cases) {
        const auto error = testing::error_of<config_error>([&] { checked(each.first); });
        EXPECT_THAT(error, ::testing::AllOf(HasSubstr(each.second), Not(HasSubstr(boss))));
    }
}

}  // namespace
}  // namespace penstock
