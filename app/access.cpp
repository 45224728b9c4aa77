#include "app/access.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "app/console/route.hpp"
#include "app/ngsi/api.hpp"
#include "platform/net/ip_address.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

/// Why a request is refused.
struct denial {
    int status = 403;
    std::string cause;
    /// For WWW-Authenticate, as RFC 6750 has it.
    std::string challenge;
};

std::string_view header_of(const http::request& head, std::string_view name) {
    return http::find_header(head.headers, name).value_or("");
}

bool is_reading(std::string_view method) {
    return method == "GET" || method == "HEAD";
}

/// Without the port, the brackets of IPv6 and a final dot.
std::string_view name_in(std::string_view host) {
    if (host.starts_with('[')) {
        return host.substr(1, host.find(']') - 1);
    }
    host = host.substr(0, host.find(':'));
    return host.substr(0, host.size() - (host.ends_with('.') ? 1 : 0));
}

/// Whoever owns a name can point it at this server, which makes their pages same-origin. That
/// gains nothing against tokens. Without them, clients on a network know the server by all sorts of
/// names, so there only requests from pages are held to the list.
std::optional<denial> check_host(const access_policy& policy, const http::request& head) {
    const auto& listed = policy.options.hosts;
    const bool is_at_risk =
        policy.options.tokens.empty() && (policy.is_loopback || !header_of(head, "Origin").empty());
    const auto name = name_in(header_of(head, "Host"));
    const auto is_name = [&](const auto& each) { return equals_ignoring_case(each, name); };
    if ((listed.empty() && !is_at_risk) || name.empty() || ip_address::parse(name) ||
        is_name("localhost") || name.ends_with(".localhost") ||
        std::ranges::any_of(listed, is_name)) {
        return std::nullopt;
    }
    return denial{.cause = fmt::format(R"(this server is not known as "{}"; call it by its )"
                                       "address, or add that name to access.hosts",
                                       excerpt(name))};
}

/// Browsers send Sec-Fetch-Site to loopback and to HTTPS, and Origin with every write. A page can
/// forge neither, and other clients send neither.
bool is_from_another_origin(const http::request& head) {
    const auto site = header_of(head, "Sec-Fetch-Site");
    if (!site.empty() && site != "none") {
        return site != "same-origin";
    }
    const auto origin = header_of(head, "Origin");
    const auto scheme_end = origin.find("://");
    return !origin.empty() &&
           (scheme_end == std::string_view::npos ||
            !equals_ignoring_case(origin.substr(scheme_end + 3), header_of(head, "Host")));
}

/// The value for Access-Control-Allow-Origin, which is empty unless the page is invited.
std::string_view invitation(const access_policy& policy, const http::request& head) {
    const auto origin = header_of(head, "Origin");
    if (origin.empty() || !ngsi::api::serves(head.raw_path)) {
        return "";
    }
    if (std::ranges::count(policy.cors_origins, "*") > 0) {
        return "*";
    }
    return std::ranges::count(policy.cors_origins, origin) > 0 ? origin : "";
}

std::optional<denial> check_origin(const access_policy& policy, const http::request& head) {
    if (!is_from_another_origin(head) || !invitation(policy, head).empty()) {
        return std::nullopt;
    }
    const bool is_link_to_front_page = is_reading(head.method) && head.raw_path == "/" &&
                                       header_of(head, "Sec-Fetch-Dest") == "document";
    // As in Orion, these are answered without CORS headers, so the browser withholds the answer.
    const bool is_left_to_cors =
        head.method == "OPTIONS" || (is_reading(head.method) && ngsi::api::serves(head.raw_path) &&
                                     !header_of(head, "Origin").empty());
    if (is_link_to_front_page || is_left_to_cors) {
        return std::nullopt;
    }
    return denial{.cause =
                      "a web page from another origin may not call this server; "
                      "broker.cors_origins lists those that may call /v2"};
}

std::optional<std::string_view> token_in(const header& field) {
    constexpr std::string_view bearer = "Bearer ";
    const std::string_view value = field.value;
    const bool is_fiware = equals_ignoring_case(field.name, "X-Auth-Token");
    if ((is_fiware || equals_ignoring_case(field.name, "Authorization")) &&
        equals_ignoring_case(value.substr(0, bearer.size()), bearer)) {
        return trim(value.substr(bearer.size()));
    }
    return is_fiware ? std::optional(value) : std::nullopt;
}

struct credentials {
    bool were_offered = false;
    /// Empty unless a token is one of ours.
    std::vector<scope> scopes;
};

/// An X-Auth-Token that is not ours stays, as it is meant for the receivers of notifications.
credentials take_credentials(const std::vector<access_token>& known, std::vector<header>& headers) {
    credentials found;
    std::erase_if(headers, [&](const auto& field) {
        const auto text = token_in(field);
        if (!text) {
            return false;
        }
        found.were_offered = true;
        const auto match = std::ranges::find(known, secret(*text), &access_token::value);
        if (match != known.end()) {
            std::ranges::copy(match->scopes, std::back_inserter(found.scopes));
        }
        return match != known.end();
    });
    return found;
}

bool has_body(const http::request& head) {
    return http::find_header(head.headers, "Content-Length").value_or("0") != "0" ||
           !header_of(head, "Transfer-Encoding").empty();
}

std::optional<denial> check_token(const access_policy& policy, http::request& head) {
    if (policy.options.tokens.empty()) {
        return std::nullopt;
    }
    const auto given = take_credentials(policy.options.tokens, head.headers);
    auto needed = scope_needed(head.method, head.raw_path);
    // Otherwise anyone could fill the memory for bodies, and so hold up every push.
    if (!needed && has_body(head)) {
        needed = scope::read;
    }
    if (!needed || std::ranges::count(given.scopes, *needed) > 0 ||
        std::ranges::count(given.scopes, scope::admin) > 0) {
        return std::nullopt;
    }
    const auto name = option_type<scope>::show(*needed);
    const std::string realm = R"(Bearer realm="penstock")";
    if (!given.were_offered) {
        return denial{401,
                      fmt::format(R"(this needs a token with the scope "{}"; send it as )"
                                  R"("Authorization: Bearer TOKEN")",
                                  name),
                      realm};
    }
    if (given.scopes.empty()) {
        return denial{401, "the token is not one of this server's",
                      realm + R"(, error="invalid_token")"};
    }
    return denial{403, fmt::format(R"(the token lacks the scope "{}")", name),
                  fmt::format(R"({}, error="insufficient_scope", scope="{}")", realm, name)};
}

http::response response_for(const denial& fault, std::string_view path) {
    auto reply = ngsi::api::serves(path) ? ngsi::api::explain(path, fault.status, fault.cause)
                                         : http::error_response(fault.status, fault.cause);
    if (!fault.challenge.empty()) {
        reply.headers.push_back({"WWW-Authenticate", fault.challenge});
    }
    return reply;
}

}  // namespace

std::optional<scope> scope_needed(std::string_view method, std::string_view path) {
    if (is_reading(method) && console::serves(path)) {
        return std::nullopt;
    }
    path.remove_suffix(path.ends_with('/') ? 1 : 0);
    if (method == "OPTIONS" || (is_reading(method) && (path == "/healthz" || path == "/readyz"))) {
        return std::nullopt;
    }
    const bool is_query = path == "/v2/op/query" || path == "/v1/queryContext" ||
                          path == "/v1/registry/discoverContextAvailability";
    if (is_reading(method) || (method == "POST" && is_query)) {
        return scope::read;
    }
    const bool carries_data = path == "/api/records" || path == "/v2/op/update" ||
                              path == "/v2/op/notify" || path == "/v2/entities" ||
                              path.starts_with("/v2/entities/") || path == "/v1/updateContext" ||
                              path == "/v1/notifyContext";
    return carries_data ? scope::push : scope::admin;
}

std::optional<http::response> access_policy::screen(http::request& head) const {
    auto fault = check_host(*this, head);
    if (!fault) {
        fault = check_origin(*this, head);
    }
    if (!fault) {
        fault = check_token(*this, head);
    }
    if (!fault) {
        return std::nullopt;
    }
    auto reply = response_for(*fault, head.raw_path);
    if (const auto origin = invitation(*this, head); !origin.empty()) {
        reply.headers.push_back({"Access-Control-Allow-Origin", std::string(origin)});
        reply.headers.push_back({"Vary", "Origin"});
    }
    return reply;
}

}  // namespace penstock
