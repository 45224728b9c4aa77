#include <fmt/core.h>

#include "app/ngsi/submit.hpp"
#include "app/ngsi/v1/answers.hpp"
#include "app/ngsi/v1/reading.hpp"
#include "app/ngsi/v1/routes.hpp"
#include "context/broker.hpp"
#include "context/providers/registration_json.hpp"
#include "context/providers/v1_offers.hpp"
#include "record/timestamp.hpp"

namespace penstock::ngsi::v1 {
namespace {

using namespace context;

/// `subject` with the conditions and the restriction that are given.
std::string with_conditions(std::string subject, const members& given) {
    if (given.find("notifyConditions")) {
        std::vector<std::string> watched;
        bool watches_all = false;
        for (const auto& each : given.objects("notifyConditions")) {
            if (each.required_text("type") != "ONCHANGE") {
                each.refuse("type", "must be ONCHANGE");
            }
            const auto names = each.names("condValues");
            watched.insert(watched.end(), names.begin(), names.end());
            watches_all = watches_all || names.empty();
        }
        const std::vector<std::string> place{"condition", "attrs"};
        subject = json_set(json_view(subject), place,
                           json_view(watches_all ? "[]" : names_json(watched)));
    }
    const std::vector<std::string> place{"condition", "expression"};
    if (const auto restriction = read_restriction(given)) {
        return json_set(json_view(subject), place, json_view(*restriction));
    }
    return given.find("restriction") ? json_erase(json_view(subject), place) : subject;
}

/// The times of a subscription, for its definition and for the answer.
void add_times(const members& given, bool is_new, json_object_writer& definition,
               json_object_writer& answer) {
    if (is_new || given.find("duration")) {
        const auto life = read_lifetime(given);
        definition.add("expires", format_timestamp(life.expires));
        answer.add("duration", life.duration);
    }
    if (const auto seconds = read_seconds(given, "throttling")) {
        definition.add("throttling", *seconds);
        answer.add("throttling", given.required("throttling"));
    }
}

http::response confirmation(json_object_writer answer, const subscription& made) {
    const auto inner = answer.add("subscriptionId", made.key.id).finish();
    return http::json_response(
        200, json_object_writer().add("subscribeResponse", json_view(inner)).finish());
}

}  // namespace

void subscribe_context(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    const auto subject = fmt::format(R"({{"entities":{},"condition":{{"attrs":[]}}}})",
                                     selectors_json(context::v1::read_entities(given)));
    const auto notification =
        fmt::format(R"({{"http":{{"url":{}}},"attrs":{},"attrsFormat":"legacy"}})",
                    json_string(read_reference(given)), names_json(given.names("attributes")));
    json_object_writer definition;
    json_object_writer answer;
    definition.add("subject", json_view(with_conditions(subject, given)));
    definition.add("notification", json_view(notification));
    add_times(given, true, definition, answer);
    const auto made = asked->broker().subscriptions().create(asked->tenant(), asked->scope(),
                                                             json_view(definition.finish()));
    greet_and_answer(asked, made, confirmation(std::move(answer), *made));
}

void update_context_subscription(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    const subscription_key key{asked->tenant(), given.required_text("subscriptionId")};
    auto& subscriptions = asked->broker().subscriptions();
    const auto present = subscriptions.show(key);
    const auto subject = members(json_view(present), "").required("subject");
    json_object_writer definition;
    json_object_writer answer;
    definition.add("subject", json_view(with_conditions(std::string(subject.text()), given)));
    add_times(given, false, definition, answer);
    const auto made = subscriptions.update(key, json_view(definition.finish()));
    auto success = confirmation(std::move(answer), *made);
    if (given.find("notifyConditions") || given.find("restriction")) {
        greet_and_answer(asked, made, std::move(success));
    } else {
        asked->answer(std::move(success));
    }
}

void unsubscribe_context(const call_ptr& asked) {
    unsubscribe(*asked, [&](const auto& key) { asked->broker().subscriptions().remove(key); });
}

}  // namespace penstock::ngsi::v1
