#include "app/ngsi/v1/answers.hpp"
#include "app/ngsi/v1/reading.hpp"
#include "app/ngsi/v1/routes.hpp"
#include "context/broker.hpp"
#include "context/providers/v1_offers.hpp"

namespace penstock::ngsi::v1 {
namespace {

using namespace context;
using namespace context::v1;

/// Only another broker may tell of a pattern, which it has from NGSIv2.
registration registration_of(const call& asked, const std::vector<members>& offers,
                             const lifetime& life, bool takes_any_id) {
    registration made{.key = {asked.tenant()},
                      .service_path = asked.service_path(),
                      .expires = life.expires,
                      .is_legacy = true};
    for (const auto& each : offers) {
        const auto& read = made.offers.emplace_back(read_offer(each));
        for (const auto& name : read.entities) {
            if (name.is_pattern && !(takes_any_id && name.id == any_id)) {
                each.refuse("entities", "cannot have a pattern in a registration");
            }
        }
        asked.broker().check_destination(read.url);
    }
    return made;
}

void refuse_restriction(const members& given) {
    if (read_restriction(given)) {
        given.refuse("restriction", "cannot apply to registrations, which have no values");
    }
}

}  // namespace

void register_context(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    const auto life = read_lifetime(given);
    auto next =
        registration_of(*asked, given.required_objects("contextRegistrations"), life, false);
    next.key.id = given.text("registrationId").value_or("");
    const auto id = asked->broker().registrations().save(std::move(next));
    asked->answer_json(
        json_object_writer().add("duration", life.duration).add("registrationId", id).finish());
}

void notify_context_availability(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    given.required_text("subscriptionId");
    std::vector<members> offers;
    for (const auto& each : given.required_objects("contextRegistrationResponses")) {
        offers.push_back(each.required_object("contextRegistration"));
    }
    asked->broker().registrations().adopt(
        registration_of(*asked, offers, read_lifetime(given), true));
    asked->answer(response_code({200, "", ""}));
}

void discover_context_availability(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    refuse_restriction(given);
    const auto [offset, limit] = asked->page();
    const bool counts_all = wants_details(*asked);
    std::vector<offer> found;
    std::size_t total = 0;
    find_offers(asked->broker().providers(), asked->tenant(),
                {selectors_of(read_entities(given)), given.names("attributes"), asked->scopes()},
                [&, offset = offset, limit = limit](const registration&, offer fitting) {
                    if (total++ >= offset && found.size() < limit) {
                        found.push_back(std::move(fitting));
                    }
                    return counts_all || found.size() < limit;
                });
    answer_page(*asked, "contextRegistrationResponses", offers_json(found),
                static_cast<std::int64_t>(total), "No context element registrations found");
}

void subscribe_context_availability(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    refuse_restriction(given);
    const auto life = read_lifetime(given);
    availability_subscription fresh{.key = {asked->tenant()},
                                    .scope = asked->scope(),
                                    .entities = read_entities(given),
                                    .attributes = given.names("attributes"),
                                    .url = read_reference(given),
                                    .expires = life.expires};
    asked->broker().check_destination(fresh.url);
    const auto id = asked->broker().availability().subscribe(std::move(fresh));
    asked->answer_json(
        json_object_writer().add("duration", life.duration).add("subscriptionId", id).finish());
}

void update_context_availability_subscription(const call_ptr& asked) {
    const members given(asked->json_body(), "");
    refuse_restriction(given);
    const auto id = given.required_text("subscriptionId");
    json_object_writer answer;
    asked->broker().availability().update({asked->tenant(), id}, [&](auto& subject) {
        subject.entities = read_entities(given);
        subject.attributes = given.names("attributes");
        if (given.find("duration")) {
            const auto life = read_lifetime(given);
            subject.expires = life.expires;
            answer.add("duration", life.duration);
        }
    });
    asked->answer_json(answer.add("subscriptionId", id).finish());
}

void unsubscribe_context_availability(const call_ptr& asked) {
    unsubscribe(*asked, [&](const auto& key) { asked->broker().availability().unsubscribe(key); });
}

}  // namespace penstock::ngsi::v1
