#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "app/ngsi/batch.hpp"
#include "app/ngsi/find.hpp"
#include "app/ngsi/submit.hpp"
#include "app/ngsi/v1/answers.hpp"
#include "app/ngsi/v1/reading.hpp"
#include "app/ngsi/v1/routes.hpp"
#include "context/broker.hpp"
#include "context/ngsi/v1_elements.hpp"
#include "context/providers/v1_offers.hpp"
#include "record/text.hpp"

namespace penstock::ngsi::v1 {
namespace {

using namespace context;
using namespace context::v1;

std::vector<entity_request> requests_for(const call& asked, action kind,
                                         const std::vector<members>& elements) {
    for (const auto& element : elements) {
        for (const auto& each : element.objects("attributes")) {
            if (kind != action::erase_attributes) {
                each.required("value");
            }
        }
    }
    auto requests = read_batch(asked, kind, json_view(array_of(elements, normalized)));
    for (auto& each : requests) {
        each.edit.keeps_types = true;
    }
    return requests;
}

/// What an answer repeats of a request: all but the values.
entity echo_of(const entity_request& wanted) {
    entity echo{wanted.key};
    for (const auto& each : wanted.edit.attributes) {
        echo.attributes.push_back(
            {each.name, each.has_type ? each.type : "", R"("")", each.metadata});
    }
    for (const auto& name : wanted.edit.removed) {
        echo.attributes.push_back({name, "", R"("")"});
    }
    return echo;
}

/// One that has failed in part lists only the attributes that have.
std::string response_to(entity echo, const entity_result& result, bool is_strict,
                        const std::string& causes) {
    auto status = status_json(200);
    if (result.fault) {
        status = status_json(result.fault->status(), result.fault->what());
    } else if (result.is_absent) {
        status = status_json(404, causes.empty() ? echo.key.id : causes);
    } else if (!result.refused.empty()) {
        std::erase_if(echo.attributes,
                      [&](const auto& each) { return !has_name(result.refused, each.name); });
        const auto* plain = is_strict ? "the attributes are already there" : "no such attributes";
        status = status_json(472, causes.empty() ? plain : causes);
    }
    return response_json(element_json(echo.key, echo.attributes), status);
}

std::string type_json(json_object_writer out, const type_summary& summary) {
    out.add("name", summary.type);
    if (!summary.attributes.empty()) {
        const auto name_json = [](const auto& each) { return json_string(each.name); };
        out.add("attributes", json_view(array_of(summary.attributes, name_json)));
    }
    return out.finish();
}

}  // namespace

void update_context(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    const auto name = given.required_text("updateAction");
    const auto kind = action_named(absl::AsciiStrToUpper(name));
    if (!kind) {
        given.refuse(
            "updateAction",
            fmt::format("must be APPEND, APPEND_STRICT, UPDATE, REPLACE or DELETE, not `{}`",
                        excerpt(name)));
    }
    auto requests = requests_for(*asked, *kind, given.required_objects("contextElements"));
    std::vector<entity> echoes;
    std::ranges::transform(requests, std::back_inserter(echoes), echo_of);
    carry_out(
        asked, std::move(requests),
        [asked, kind, echoes = std::move(echoes)](const update_answer& answer) {
            json_array_writer out;
            for (std::size_t i = 0; i < echoes.size(); ++i) {
                out.add(json_view(response_to(echoes[i], answer.results[i],
                                              kind == action::append_strict,
                                              answer.forwarding.causes())));
            }
            asked->answer_json(
                json_object_writer().add("contextResponses", json_view(out.finish())).finish());
        });
}

void notify_context(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    given.required_text("subscriptionId");
    std::vector<members> elements;
    for (const auto& each : given.required_objects("contextResponses")) {
        elements.push_back(each.required_object("contextElement"));
    }
    submit(asked, requests_for(*asked, action::append, elements), response_code({200, "", ""}));
}

void query_context(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    entity_query wanted{.selectors = selectors_of(read_entities(given)),
                        .wants_total = wants_details(*asked)};
    if (const auto restriction = read_restriction(given)) {
        wanted.where = expression::read(json_view(*restriction));
    }
    const projection shown{given.names("attributes")};
    if (!has_name(shown.attributes, "*")) {
        wanted.where.any_attribute = shown.attributes;
    }
    const auto respond = [shown, as_object = asked->parameter("attributeFormat") ==
                                             "object"](const entity& each) {
        return response_json(element_json(each.key, project(each, shown), as_object));
    };
    find(asked, paged(*asked, std::move(wanted)), shown.attributes,
         [asked, respond](const query_answer& answer) {
             answer_page(*asked, "contextResponses", array_of(answer.found.items, respond),
                         answer.found.total, "No context elements found");
         });
}

void list_context_types(const call_ptr& asked) {
    const auto found = asked->broker().entities().types(
        asked->tenant(), {.scopes = asked->scopes(),
                          .wants_attributes = asked->parameter("collapse") != "true",
                          .offset = asked->page().offset,
                          .limit = asked->page().limit});
    const auto details = wants_details(*asked) ? fmt::format("Count: {}", found.total) : "";
    json_object_writer out;
    if (!found.items.empty()) {
        out.add("types", json_view(array_of(found.items,
                                            [](const auto& each) { return type_json({}, each); })));
    }
    out.add("statusCode", json_view(status_json(found.items.empty() ? 404 : 200, details)));
    asked->answer_json(out.finish());
}

void get_context_type(const call_ptr& asked) {
    const auto& type = asked->arguments.front();
    const auto found = asked->broker().entities().types(asked->tenant(),
                                                        {.type = type, .scopes = asked->scopes()});
    json_object_writer out;
    out.add("statusCode", json_view(status_json(found.items.empty() ? 404 : 200)));
    asked->answer_json(
        type_json(std::move(out), found.items.empty() ? type_summary{type} : found.items.front()));
}

}  // namespace penstock::ngsi::v1
