#include "app/ngsi/submit.hpp"

#include <fmt/format.h>

#include "context/broker.hpp"

namespace penstock::ngsi {
namespace {

using context::entity_result;
using context::refusal;

/// What the answer needs to know of the requests.
struct submission {
    std::vector<std::string> labels;
    bool is_strict = false;
    std::int64_t queue_size = 0;
};

std::optional<refusal> fault_in(const call& asked, const submission& sent,
                                const std::vector<entity_result>& results) {
    std::vector<std::string> shortfalls;
    for (std::size_t i = 0; i < results.size(); ++i) {
        const auto& each = results[i];
        if (each.fault && results.size() > 1) {
            return refusal(each.fault->status(), each.fault->code(),
                           fmt::format("{}: {}", sent.labels[i], each.fault->what()));
        }
        if (!each.verdict.ok()) {
            return each.fault.value_or(
                unavailable("the update may not have been made: " + each.verdict.reason));
        }
        if (each.is_absent) {
            shortfalls.push_back(sent.labels[i] + " (the entity)");
        } else if (!each.refused.empty()) {
            shortfalls.push_back(
                fmt::format("{} ({})", sent.labels[i], fmt::join(each.refused, ", ")));
        }
    }
    if (shortfalls.empty()) {
        return std::nullopt;
    }
    const auto cause = fmt::format("{}: {}", sent.is_strict ? "already there" : "not found",
                                   fmt::join(shortfalls, "; "));
    if (std::ranges::all_of(results, &entity_result::is_absent)) {
        return asked.not_found(cause);
    }
    if (asked.arguments.size() > 1) {
        return asked.attribute_not_found(cause);
    }
    const bool did_nothing = std::ranges::all_of(
        results, [](const entity_result& each) { return each.is_absent || each.is_void; });
    return refusal(422, did_nothing ? "Unprocessable" : "PartialUpdate", cause);
}

}  // namespace

context::entity_request request_from(const call& asked) {
    return {.edit = {.overrides_metadata = asked.has_option("overrideMetadata"),
                     .is_forced = asked.has_option("forcedUpdate")},
            .is_published = asked.broker().options().publish.has_value(),
            .correlator = asked.correlator(),
            .auth_token = asked.header("X-Auth-Token"),
            .is_notification = asked.header("Ngsiv2-AttrsFormat") == "custom"};
}

void submit(const call_ptr& asked, std::vector<context::entity_request> requests,
            http::response success) {
    auto& broker = asked->broker();
    submission sent{.queue_size = broker.queue_size()};
    for (const auto& each : requests) {
        sent.labels.push_back(each.key.id + (each.key.type.empty() ? "" : "/" + each.key.type));
        sent.is_strict = each.edit.kind == context::action::append_strict;
    }
    auto conclude = [asked, sent = std::move(sent), success = std::move(success)](
                        const std::vector<entity_result>& results) mutable {
        auto answer = [asked, fault = fault_in(*asked, sent, results),
                       success = std::move(success)] {
            if (fault) {
                asked->refuse(*fault);
            } else {
                asked->answer(success);
            }
        };
        if (!asked->has_option("flowControl")) {
            answer();
            return;
        }
        std::int64_t added = 0;
        for (const auto& each : results) {
            added += static_cast<std::int64_t>(each.queued);
        }
        auto& own = asked->broker();
        own.flow().hold(own.queue_gauge(), sent.queue_size, added, std::move(answer));
    };
    broker.updates().submit(asked->tenant(), std::move(requests), std::move(conclude));
}

}  // namespace penstock::ngsi
