#include "app/ngsi/routes.hpp"
#include "app/ngsi/submit.hpp"
#include "context/broker.hpp"
#include "record/json_edit.hpp"

namespace penstock::ngsi {
namespace {

void answer_with(const call_ptr& asked, context::registry::handle subject, int status) {
    if (asked->has_option("initialNotification")) {
        greet_and_answer(asked, std::move(subject), {.status = status});
    } else {
        asked->answer({.status = status});
    }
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
    answer_with(asked, std::move(made), 201);
}

void get_subscription(const call_ptr& asked) {
    asked->answer_json(asked->broker().subscriptions().show(asked->key_in_path()));
}

void update_subscription(const call_ptr& asked) {
    const auto scope = asked->header("Fiware-ServicePath").empty() ? "" : asked->scope();
    auto made =
        asked->broker().subscriptions().update(asked->key_in_path(), asked->json_body(), scope);
    answer_with(asked, std::move(made), 204);
}

void delete_subscription(const call_ptr& asked) {
    asked->broker().subscriptions().remove(asked->key_in_path());
    asked->answer({.status = 204});
}

}  // namespace penstock::ngsi
