#include "app/ngsi/v1/answers.hpp"

#include <fmt/core.h>

#include "context/ngsi/v1_elements.hpp"
#include "context/subscriptions/standing.hpp"
#include "record/text.hpp"

namespace penstock::ngsi::v1 {
namespace {

using context::refusal;
using context::v1::status_json;

std::string wrapped(std::string_view name, std::string_view json) {
    return json_object_writer().add(name, json_view(json)).finish();
}

std::string status_of(const refusal& cause) {
    return status_json(cause.status(), cause.what());
}

http::response in_body(const refusal& cause, std::string json) {
    const bool is_of_operation = cause.status() < 500 && cause.status() != 415;
    return is_of_operation ? http::json_response(200, std::move(json)) : orion_error(cause);
}

}  // namespace

http::response orion_error(const refusal& cause) {
    return http::json_response(cause.status(), wrapped("orionError", status_of(cause)));
}

http::response error_code(const refusal& cause) {
    return in_body(cause, wrapped("errorCode", status_of(cause)));
}

http::response subscribe_error(const refusal& cause) {
    return in_body(cause, wrapped("subscribeError", wrapped("errorCode", status_of(cause))));
}

http::response response_code(const refusal& cause) {
    return http::json_response(cause.status(), wrapped("responseCode", status_of(cause)));
}

bool wants_details(const call& asked) {
    const auto given = asked.parameter("details");
    if (!given.empty() && given != "on" && given != "off") {
        throw bad_input(fmt::format("details must be on or off, not `{}`", excerpt(given)));
    }
    return given == "on";
}

void answer_page(call& asked, std::string_view name, const std::string& items, std::int64_t total,
                 std::string_view if_none) {
    json_object_writer out;
    const bool has_details = wants_details(asked);
    if (items == "[]") {
        const auto details = has_details && total > 0
                                 ? fmt::format("Number of matching entities: {}. Offset is {}",
                                               total, asked.page().offset)
                                 : "";
        out.add("errorCode", json_view(status_json(404, details, if_none)));
    } else {
        out.add(name, json_view(items));
        if (has_details) {
            out.add("errorCode", json_view(status_json(200, fmt::format("Count: {}", total))));
        }
    }
    asked.answer_json(out.finish());
}

void unsubscribe(call& asked, const std::function<void(const context::subscription_key&)>& remove) {
    std::string id;
    auto status = status_json(200);
    const auto body = asked.json_body();
    try {
        id = context::members(body, "").required_text("subscriptionId");
        remove({asked.tenant(), id});
    } catch (const refusal& fault) {
        status = status_of(fault);
    } catch (const bad_input& fault) {
        status = status_json(400, fault.what());
    }
    asked.answer_json(json_object_writer()
                          .add("subscriptionId", id)
                          .add("statusCode", json_view(status))
                          .finish());
}

}  // namespace penstock::ngsi::v1
