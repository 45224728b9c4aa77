#include "stages/engines/link.hpp"

#include <memory>

#include <fmt/core.h>

#include "platform/secret.hpp"
#include "platform/wait.hpp"
#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock::engines {
namespace {

/// A reply may hold the documents that a batch patches. If it is larger, the batch is halved.
constexpr std::size_t largest_reply = 256UL << 20U;

}  // namespace

endpoint::endpoint(http::client& shared, const server_options& options, const plain_name& name)
    : client(shared),
      blank{.address = options.address_of(name), .max_reply_size = largest_reply},
      secrets(options.url.secrets()) {
    if (const auto credentials = options.authorization()) {
        blank.headers.push_back(*credentials);
        secrets.push_back(credentials->value.substr(credentials->value.find(' ') + 1));
        secrets.push_back(options.password);
    }
    if (options.tls) {
        blank.tls = std::make_shared<const http::tls_options>(*options.tls);
    }
}

json_view reply::json() const& {
    if (!result.ok()) {
        throw setback(result);
    }
    try {
        return check_json(body);
    } catch (const bad_input& fault) {
        throw setback(outcome::retry(
            fmt::format(R"(the server's reply is no JSON ({}); is "url" right?)", fault.what())));
    }
}

json_view reply::json(std::string_view advice) const& {
    if (status == 401) {
        throw misconfigured(result.reason + "; check the credentials");
    }
    if (status >= 300 && status < 500 && status != 408 && status != 429) {
        throw misconfigured(fmt::format("{}; {}", result.reason, advice));
    }
    return json();
}

link::link(const endpoint& to, duration timeout, std::stop_token stop)
    : to_(to), deadline_(std::chrono::steady_clock::now() + timeout), stop_(std::move(stop)) {}

reply link::send(std::string method, std::string_view path, std::string body,
                 std::string content_type) const {
    auto request = to_.blank;
    request.method = std::move(method);
    request.address.text += path;
    request.timeout = time_left();
    if (!body.empty()) {
        request.headers.push_back({"Content-Type", std::move(content_type)});
        request.body = std::move(body);
    }
    const auto address = request.address;
    auto answer = request.timeout > duration::zero() ? wait_for(std::move(request)) : std::nullopt;
    if (!answer) {
        return {.result = outcome::unavailable(name() + " did not take the record in time")};
    }

    auto result = http::outcome_of(address, *answer, to_.secrets);
    const auto status = answer->transport.ok() ? answer->reply.status : 0;
    if (result.result == outcome::kind::failed && status != 0 && status != 400 && status != 413) {
        result.result = outcome::kind::unavailable;
    }
    return {status, std::move(answer->reply.body), std::move(result)};
}

/// Empty if the stage is stopped first.
std::optional<http::call_result> link::wait_for(http::call request) const {
    if (stop_.stop_requested()) {
        return std::nullopt;
    }
    return penstock::wait_for<http::call_result>(
        [&](auto done) { to_.client.send(std::move(request), std::move(done)); }, stop_);
}

duration link::time_left() const {
    return std::chrono::floor<duration>(deadline_ - std::chrono::steady_clock::now());
}

std::string link::quote(std::string_view words) const {
    return excerpt(without_secrets(words, to_.secrets), 500);
}

json_view value_at(json_view root, std::initializer_list<std::string_view> path) {
    for (const auto name : path) {
        root = root.find(name).value_or(json_view("null"));
    }
    return root;
}

std::string text_at(json_view root, std::initializer_list<std::string_view> path) {
    const auto found = value_at(root, path);
    return found.is(json_kind::null) ? "" : found.to_text();
}

}  // namespace penstock::engines
