#include "app/ngsi/api.hpp"

#include <map>

#include <fmt/format.h>

#include "app/ngsi/route_table.hpp"
#include "app/ngsi/v1/answers.hpp"
#include "context/broker.hpp"

namespace penstock::ngsi {
namespace {

using context::refusal;

bool is_v1(std::string_view path) {
    return path.starts_with("/v1/");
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
        !asked.content_type().empty() && !is_v1(asked.request().path)) {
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
    return is_v1(path) || path.starts_with("/v2/") || path == "/v2" || path == "/version" ||
           path == "/version/";
}

http::response api::explain(std::string_view path, int status, std::string_view cause) {
    static const std::map<int, std::string_view> codes{
        {401, "Unauthorized"}, {403, "Forbidden"}, {413, "RequestEntityTooLarge"}};
    const auto known = codes.find(status);
    const refusal fault(status, known == codes.end() ? "BadRequest" : known->second,
                        std::string(cause));
    return is_v1(path) ? v1::orion_error(fault) : response_for(fault);
}

void api::handle(http::request request, callback<http::response> respond) {
    const auto asked = std::make_shared<call>(broker_, std::move(request), std::move(respond));
    if (is_v1(asked->request().path)) {
        asked->explain = v1::orion_error;
    }
    asked->attempt([&] { dispatch(asked); });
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
    asked->explain = (*chosen)->explain;
    ((*chosen)->blocks ? readers_ : writers_).post([asked, serve = (*chosen)->serve] {
        asked->attempt([&] { serve(asked); });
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
        {"Access-Control-Expose-Headers",
         "Fiware-Correlator, Fiware-Total-Count, Location, Penstock-Warning"});
    return true;
}

}  // namespace penstock::ngsi
