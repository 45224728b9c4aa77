#include "app/ngsi/submit.hpp"

#include <fmt/format.h>

#include "context/broker.hpp"

namespace penstock::ngsi {
namespace {

using context::entity_request;
using context::entity_result;
using context::refusal;
using context::update_answer;

/// What the answer needs to know of the requests.
struct submission {
    std::vector<std::string> labels;
    bool is_strict = false;
};

bool did_nothing(const update_answer& done) {
    return std::ranges::all_of(
        done.results, [](const entity_result& each) { return each.is_absent || each.is_void; });
}

void check_for_outage(const update_answer& done) {
    for (const auto& each : done.results) {
        if (!each.verdict.ok() && !each.fault) {
            throw unavailable("the update may not have been made: " + each.verdict.reason);
        }
    }
    if (done.forwarding.has_loop() && did_nothing(done)) {
        throw loop_detected(done.forwarding.causes());
    }
}

std::optional<refusal> fault_in(const call& asked, const submission& sent,
                                const update_answer& done) {
    const auto& results = done.results;
    std::vector<std::string> shortfalls;
    for (std::size_t i = 0; i < results.size(); ++i) {
        const auto& each = results[i];
        if (each.fault && results.size() > 1) {
            return refusal(each.fault->status(), each.fault->code(),
                           fmt::format("{}: {}", sent.labels[i], each.fault->what()));
        }
        if (each.fault) {
            return each.fault;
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
    if (done.forwarding.was_forwarded) {
        const auto causes = done.forwarding.causes();
        return refusal(
            404, did_nothing(done) ? "NotFound" : "PartialUpdate",
            fmt::format("not found, or not confirmed by its provider: {}{}{}",
                        fmt::join(shortfalls, "; "), causes.empty() ? "" : "; ", causes));
    }
    const auto cause = fmt::format("{}: {}", sent.is_strict ? "already there" : "not found",
                                   fmt::join(shortfalls, "; "));
    if (std::ranges::all_of(results, &entity_result::is_absent)) {
        return asked.not_found(cause);
    }
    if (asked.arguments.size() > 1) {
        return asked.attribute_not_found(cause);
    }
    return refusal(422, did_nothing(done) ? "Unprocessable" : "PartialUpdate", cause);
}

}  // namespace

entity_request request_from(const call& asked) {
    return {.edit = {.overrides_metadata = asked.has_option("overrideMetadata"),
                     .is_forced = asked.has_option("forcedUpdate")},
            .is_published = asked.broker().options().publish.has_value(),
            .correlator = asked.correlator(),
            .auth_token = asked.header("X-Auth-Token"),
            .is_notification = asked.header("Ngsiv2-AttrsFormat") == "custom"};
}

void carry_out(const call_ptr& asked, std::vector<entity_request> requests,
               callback<const update_answer&> answer) {
    auto& broker = asked->broker();
    auto conclude = [asked, answer = std::move(answer),
                     queue_size = broker.queue_size()](update_answer done) mutable {
        std::int64_t added = 0;
        for (const auto& each : done.results) {
            added += static_cast<std::int64_t>(each.queued);
        }
        auto respond = [asked, answer = std::move(answer), done = std::move(done)]() mutable {
            asked->attempt([&] {
                check_for_outage(done);
                answer(done);
            });
        };
        if (auto& own = asked->broker(); asked->has_option("flowControl")) {
            own.flow().hold(own.queue_gauge(), queue_size, added, std::move(respond));
        } else {
            respond();
        }
    };
    const bool may_forward = !requests.empty() && broker.forwarding().may_forward(requests.front());
    auto forward = [asked, kept = may_forward ? requests : std::vector<entity_request>(),
                    conclude = std::move(conclude)](std::vector<entity_result> results) mutable {
        asked->broker().forwarding().finish_update(asked->requester(), std::move(kept),
                                                   std::move(results), std::move(conclude));
    };
    broker.updates().submit(asked->tenant(), std::move(requests), std::move(forward));
}

void submit(const call_ptr& asked, std::vector<entity_request> requests, http::response success) {
    submission sent;
    for (const auto& each : requests) {
        sent.labels.push_back(each.key.id + (each.key.type.empty() ? "" : "/" + each.key.type));
        sent.is_strict = each.edit.kind == context::action::append_strict;
    }
    carry_out(asked, std::move(requests),
              [asked, sent = std::move(sent), success = std::move(success)](const auto& done) {
                  if (const auto fault = fault_in(*asked, sent, done)) {
                      asked->refuse(*fault);
                  } else {
                      asked->answer(success);
                  }
              });
}

void greet_and_answer(const call_ptr& asked, std::shared_ptr<const context::subscription> subject,
                      http::response success) {
    if (!asked->broker().subscriptions().is_live(*subject)) {
        asked->answer(std::move(success));
        return;
    }
    auto answer = [asked, id = subject->key.id,
                   success = std::move(success)](const outcome& result) {
        if (result.ok()) {
            asked->answer(success);
            return;
        }
        asked->refuse(unavailable(fmt::format(
            "subscription {} is stored, but may lack initial notifications; ask for them again by "
            "updating it: {}",
            id, result.reason)));
    };
    asked->broker().greet(std::move(subject), request_from(*asked), std::move(answer));
}

}  // namespace penstock::ngsi
