#include "app/ngsi/api.hpp"

#include <array>

#include <fmt/format.h>

#include "app/ngsi/routes.hpp"
#include "context/broker.hpp"
#include "context/ngsi/syntax.hpp"
#include "platform/http/url.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

using context::refusal;
using context::split;
using std::chrono::steady_clock;

/// The release of Orion whose API this is. Clients check it before they use a feature.
constexpr std::string_view orion_version = "4.7.0";
const auto started = steady_clock::now();

void get_version(const call_ptr& asked) {
    const std::chrono::hh_mm_ss up(
        std::chrono::floor<std::chrono::seconds>(steady_clock::now() - started));
    const auto uptime =
        fmt::format("{} d, {} h, {} m, {} s", up.hours().count() / 24, up.hours().count() % 24,
                    up.minutes().count(), up.seconds().count());
    const auto orion =
        json_object_writer().add("version", orion_version).add("uptime", uptime).finish();
    const auto own = json_object_writer().add("version", PENSTOCK_VERSION).finish();
    asked->answer_json(json_object_writer()
                           .add("orion", json_view(orion))
                           .add("penstock", json_view(own))
                           .finish());
}

void get_entry_points(const call_ptr& asked) {
    json_object_writer out;
    for (const auto* name : {"entities", "types", "subscriptions", "registrations"}) {
        out.add(fmt::format("{}_url", name), fmt::format("/v2/{}", name));
    }
    asked->answer_json(out.finish());
}

struct route {
    std::string_view method;
    /// A `*` stands for an argument.
    std::string_view path;
    void (*serve)(const call_ptr&);
    bool blocks = true;
};

constexpr std::array<route, 25> routes{{
    {"GET", "/version", get_version, false},
    {"GET", "/v2", get_entry_points, false},
    {"GET", "/v2/entities", list_entities},
    {"POST", "/v2/entities", create_entity, false},
    {"GET", "/v2/entities/*", get_entity},
    {"DELETE", "/v2/entities/*", delete_entity, false},
    {"GET", "/v2/entities/*/attrs", get_attributes},
    {"POST", "/v2/entities/*/attrs", append_attributes, false},
    {"PUT", "/v2/entities/*/attrs", replace_attributes, false},
    {"PATCH", "/v2/entities/*/attrs", update_attributes, false},
    {"GET", "/v2/entities/*/attrs/*", get_attribute},
    {"PUT", "/v2/entities/*/attrs/*", put_attribute, false},
    {"DELETE", "/v2/entities/*/attrs/*", delete_attribute, false},
    {"GET", "/v2/entities/*/attrs/*/value", get_value},
    {"PUT", "/v2/entities/*/attrs/*/value", put_value, false},
    {"GET", "/v2/types", list_types},
    {"GET", "/v2/types/*", get_type},
    {"GET", "/v2/subscriptions", list_subscriptions},
    {"POST", "/v2/subscriptions", create_subscription},
    {"GET", "/v2/subscriptions/*", get_subscription},
    {"DELETE", "/v2/subscriptions/*", delete_subscription},
    {"PATCH", "/v2/subscriptions/*", update_subscription},
    {"POST", "/v2/op/update", update_batch, false},
    {"POST", "/v2/op/query", query_entities},
    {"POST", "/v2/op/notify", take_notification, false},
}};

/// The routes of a path, whatever their method. It leaves the arguments in the call.
std::vector<const route*> routes_for(call& asked) {
    std::string_view path = asked.request().raw_path;
    if (path.find("//") != std::string_view::npos) {
        throw bad_input("a part of the path is empty");
    }
    path.remove_suffix(path.ends_with('/') ? 1 : 0);
    const auto parts = split(path, '/');
    std::vector<const route*> found;
    for (const auto& each : routes) {
        const auto pattern = split(each.path, '/');
        if (!std::ranges::equal(pattern, parts, [](std::string_view wanted, std::string_view part) {
                return wanted == "*" || wanted == part;
            })) {
            continue;
        }
        for (std::size_t i = 0; i < parts.size() && found.empty(); ++i) {
            if (pattern[i] == "*") {
                asked.arguments.push_back(http::unescape(parts[i]));
            }
        }
        found.push_back(&each);
    }
    if (found.empty()) {
        throw bad_input(fmt::format("there is no route {}", excerpt(asked.request().path)));
    }
    return found;
}

std::string methods_of(const std::vector<const route*>& candidates) {
    std::vector<std::string_view> methods;
    std::ranges::transform(candidates, std::back_inserter(methods), &route::method);
    return fmt::to_string(fmt::join(methods, ", "));
}

void check_body(const call& asked) {
    const auto& method = asked.request().method;
    const bool needs_body = method == "POST" || method == "PUT" || method == "PATCH";
    if (needs_body && asked.request().body.empty()) {
        throw refusal(411, "ContentLengthRequired", method + " needs a body");
    }
    if ((method == "GET" || method == "DELETE") && asked.request().body.empty() &&
        !asked.content_type().empty()) {
        throw bad_input(method + " has no body, and so takes no Content-Type");
    }
}

void check_accept(const call& asked, const route& chosen) {
    const auto accept = asked.header("Accept");
    const bool may_be_text = chosen.path.ends_with("/value") && negotiate(accept, {"text/plain"});
    if (!may_be_text && !negotiate(accept, {"application/json"})) {
        throw refusal(406, "NotAcceptable", "the answer can only be given as application/json");
    }
}

}  // namespace

bool api::serves(std::string_view path) {
    return path.starts_with("/v2/") || path == "/v2" || path == "/version" || path == "/version/";
}

http::response api::explain(int status, std::string_view cause) {
    return response_for(
        {status, status == 413 ? "RequestEntityTooLarge" : "BadRequest", std::string(cause)});
}

void api::handle(http::request request, callback<http::response> respond) {
    const auto asked = std::make_shared<call>(broker_, std::move(request), std::move(respond));
    try {
        dispatch(asked);
    } catch (...) {
        asked->refuse_for_exception();
    }
}

void api::dispatch(const call_ptr& asked) {
    const bool is_from_a_page = add_cors_headers(*asked);
    asked->read_envelope();
    check_body(*asked);
    const auto candidates = routes_for(*asked);
    const auto& method = asked->request().method;
    if (method == "OPTIONS" && !broker_.options().cors_origins.empty()) {
        http::response preflight;
        if (is_from_a_page) {
            preflight.headers = {
                {"Access-Control-Allow-Methods", methods_of(candidates) + ", OPTIONS"},
                {"Access-Control-Allow-Headers",
                 "Authorization, Content-Type, Fiware-Service, Fiware-Servicepath, "
                 "Ngsiv2-AttrsFormat, Fiware-Correlator, X-Forwarded-For, X-Real-IP, X-Auth-Token"},
                {"Access-Control-Max-Age",
                 std::to_string(broker_.options().cors_max_age / std::chrono::seconds(1))}};
        }
        asked->answer(std::move(preflight));
        return;
    }
    const auto chosen = std::ranges::find(candidates, method, &route::method);
    if (chosen == candidates.end()) {
        asked->reply_headers.push_back({"Allow", methods_of(candidates)});
        throw refusal(405, "MethodNotAllowed", "this path takes " + methods_of(candidates));
    }
    check_accept(*asked, **chosen);
    if (const auto reason = objection_(); !reason.empty()) {
        throw unavailable(reason);
    }
    ((*chosen)->blocks ? readers_ : writers_).post([asked, serve = (*chosen)->serve] {
        try {
            serve(asked);
        } catch (...) {
            asked->refuse_for_exception();
        }
    });
}

bool api::add_cors_headers(call& asked) const {
    const auto& allowed = broker_.options().cors_origins;
    const auto origin = asked.header("Origin");
    const bool is_open = context::has_name(allowed, "*");
    if (!allowed.empty()) {
        asked.reply_headers.push_back({"Vary", "Origin"});
    }
    if (origin.empty() || !(is_open || context::has_name(allowed, origin))) {
        return false;
    }
    asked.reply_headers.push_back({"Access-Control-Allow-Origin", is_open ? "*" : origin});
    asked.reply_headers.push_back(
        {"Access-Control-Expose-Headers", "Fiware-Correlator, Fiware-Total-Count, Location"});
    return true;
}

}  // namespace penstock::ngsi
