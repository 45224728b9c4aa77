#include "app/commands/remote.hpp"

#include <algorithm>
#include <cstdlib>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "app/commands/commands.hpp"
#include "app/reply_fields.hpp"
#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock::commands {
namespace {

http::url parse_base(std::string text) {
    while (text.ends_with('/')) {
        text.pop_back();
    }
    try {
        return http::url::parse(text.find("://") == std::string::npos ? "http://" + text : text);
    } catch (const bad_input& fault) {
        throw command_error(exit_code::usage, fmt::format("--url: {}", fault.what()));
    }
}

std::string token_from_environment() {
    const auto* const given = secure_getenv("PENSTOCK_TOKEN");
    const auto token = trim(given != nullptr ? given : "");
    if (!std::ranges::all_of(token, absl::ascii_isgraph)) {
        throw command_error(exit_code::usage,
                            "PENSTOCK_TOKEN is no token: it has a space, or a character that is "
                            "not printable ASCII");
    }
    return std::string(token);
}

std::string_view advice_on(std::string_view transport_fault) {
    if (transport_fault.find("certificate") != std::string_view::npos) {
        return "the server's certificate must be for that name, and its authority must be the "
               "system's or in SSL_CERT_FILE";
    }
    return "is `penstock run` listening there? With TLS, the URL must start with https://";
}

std::string body_of(const http::response& reply) {
    if (reply.status != 200) {
        throw command_error(reply.status == 400 ? exit_code::usage : exit_code::failure,
                            remote::cause_of(reply));
    }
    return std::string(trim(reply.body));
}

}  // namespace

remote::remote(std::string base_url)
    : base_(parse_base(std::move(base_url))), token_(token_from_environment()) {}

http::response remote::post(std::string_view path, std::string body) {
    return send(path,
                {.headers = {{"Content-Type", "application/x-ndjson"}}, .body = std::move(body)});
}

std::string remote::get(std::string_view path) {
    return body_of(send(path, {.method = "GET"}));
}

std::string remote::perform(std::string_view path) {
    return body_of(post(path, ""));
}

std::string remote::cause_of(const http::response& reply) {
    const auto cause = text_field(json_view(trim(reply.body)), "error");
    return cause.empty() ? fmt::format("the server answered {}", reply.status) : cause;
}

http::response remote::send(std::string_view path, http::call request) {
    request.address = {base_.text + std::string(path)};
    request.timeout = std::chrono::minutes(2);
    request.max_reply_size = 1UL << 30U;
    if (!token_.empty()) {
        request.headers.push_back({"Authorization", "Bearer " + token_});
    }
    auto result = client_.send(std::move(request));
    if (!result.transport.ok()) {
        throw command_error(
            exit_code::unreachable,
            fmt::format("cannot reach {}: {}; {}", base_.redacted(), result.transport.reason,
                        advice_on(result.transport.reason)));
    }
    try {
        check_json(result.reply.body);
    } catch (const bad_input&) {
        // A proxy asks for a pause or a smaller request in words of its own.
        if (const auto status = result.reply.status;
            status == 413 || status == 429 || status == 503) {
            result.reply.body = "{}";
            return std::move(result.reply);
        }
        throw command_error(
            exit_code::unreachable,
            fmt::format("{} answered {}, but not as Penstock does: {}", base_.redacted(),
                        result.reply.status, excerpt(result.reply.body)));
    }
    if (http::find_header(result.reply.headers, "WWW-Authenticate")) {
        throw command_error(
            exit_code::failure,
            token_.empty()
                ? fmt::format("{} needs a token; put one in PENSTOCK_TOKEN", base_.redacted())
                : fmt::format("{} refuses PENSTOCK_TOKEN: {}", base_.redacted(),
                              cause_of(result.reply)));
    }
    return std::move(result.reply);
}

}  // namespace penstock::commands
