#include "app/ngsi/routes.hpp"
#include "app/ngsi/submit.hpp"
#include "context/broker.hpp"
#include "record/json_edit.hpp"

namespace penstock::ngsi {
namespace {

context::subscription_key key_of(const call& asked) {
    return {asked.tenant(), asked.arguments.front()};
}

/// Answers once the initial notifications are durable, if the call asks for them.
void greet_and_answer(const call_ptr& asked, context::registry::handle subject, int status) {
    if (!asked->has_option("initialNotification") ||
        !asked->broker().subscriptions().is_live(*subject)) {
        asked->answer({.status = status});
        return;
    }
    asked->broker().greet(std::move(subject), request_from(*asked),
                          [asked, status](const outcome& result) {
                              if (result.ok()) {
                                  asked->answer({.status = status});
                                  return;
                              }
                              asked->refuse(
                                  unavailable("the subscription is stored, but may lack initial "
                                              "notifications; ask for them again with a PATCH: " +
                                              result.reason));
                          });
}

}  // namespace

void list_subscriptions(const call_ptr& asked) {
    const auto path = asked->header("Fiware-ServicePath").empty() ? "" : asked->scopes().front();
    const auto found = asked->broker().subscriptions().list(
        asked->tenant(), path, asked->page().offset, asked->page().limit);
    json_array_writer out;
    for (const auto& each : found.items) {
        out.add(json_view(each));
    }
    asked->answer_list(out.finish(), found.total);
}

void create_subscription(const call_ptr& asked) {
    const auto scope = asked->scope();
    auto made = asked->broker().subscriptions().create(asked->tenant(), scope, asked->json_body());
    asked->reply_headers.push_back({"Location", "/v2/subscriptions/" + made->key.id});
    greet_and_answer(asked, std::move(made), 201);
}

void get_subscription(const call_ptr& asked) {
    asked->answer_json(asked->broker().subscriptions().show(key_of(*asked)));
}

void update_subscription(const call_ptr& asked) {
    const auto scope = asked->header("Fiware-ServicePath").empty() ? "" : asked->scope();
    auto made = asked->broker().subscriptions().update(key_of(*asked), asked->json_body(), scope);
    greet_and_answer(asked, std::move(made), 204);
}

void delete_subscription(const call_ptr& asked) {
    asked->broker().subscriptions().remove(key_of(*asked));
    asked->answer({.status = 204});
}

}  // namespace penstock::ngsi
