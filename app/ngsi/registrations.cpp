#include "app/ngsi/routes.hpp"
#include "context/broker.hpp"
#include "context/ngsi/members.hpp"
#include "context/providers/registration_json.hpp"

namespace penstock::ngsi {
namespace {

std::string shown(const context::registration& subject) {
    return context::registration_json(subject, context::unique_now());
}

}  // namespace

void list_registrations(const call_ptr& asked) {
    const auto scope = asked->scopes().front();
    const auto found = asked->broker().registrations().list(
        asked->tenant(), scope == "/#" ? "" : scope, asked->page().offset, asked->page().limit);
    asked->answer_list(context::array_of(found.items, shown), found.total);
}

void create_registration(const call_ptr& asked) {
    auto fresh = context::read_registration(asked->json_body());
    fresh.key.tenant = asked->tenant();
    fresh.service_path = asked->service_path();
    asked->broker().check_destination(fresh.offers.front().url);
    const auto id = asked->broker().registrations().save(std::move(fresh));
    asked->answer({.status = 201, .headers = {{"Location", "/v2/registrations/" + id}}});
}

void get_registration(const call_ptr& asked) {
    asked->answer_json(shown(asked->broker().registrations().get(asked->key_in_path())));
}

void delete_registration(const call_ptr& asked) {
    asked->broker().registrations().remove(asked->key_in_path());
    asked->answer({.status = 204});
}

}  // namespace penstock::ngsi
