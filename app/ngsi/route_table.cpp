#include "app/ngsi/route_table.hpp"

#include <array>

#include <fmt/core.h>

#include "app/ngsi/routes.hpp"
#include "app/ngsi/v1/answers.hpp"
#include "app/ngsi/v1/routes.hpp"
#include "context/ngsi/syntax.hpp"
#include "platform/http/url.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

using context::split;
using std::chrono::steady_clock;

/// The release of Orion whose API this is. Clients check it before they use a feature.
constexpr std::string_view orion_version = "4.7.0";
const auto started = steady_clock::now();

void get_version(const call_ptr& asked) {
    const std::chrono::hh_mm_ss up(
        std::chrono::floor<std::chrono::seconds>(steady_clock::now() - started));
    const auto uptime =
        fmt::format("{} d, {} h, {} m, {} s", up.hours().count() / 24, up.hours().count() % 24,
                    up.minutes().count(), up.seconds().count());
    const auto orion =
        json_object_writer().add("version", orion_version).add("uptime", uptime).finish();
    const auto own = json_object_writer().add("version", PENSTOCK_VERSION).finish();
    asked->answer_json(json_object_writer()
                           .add("orion", json_view(orion))
                           .add("penstock", json_view(own))
                           .finish());
}

void get_entry_points(const call_ptr& asked) {
    json_object_writer out;
    for (const auto* name : {"entities", "types", "subscriptions", "registrations"}) {
        out.add(fmt::format("{}_url", name), fmt::format("/v2/{}", name));
    }
    asked->answer_json(out.finish());
}

constexpr auto routes = std::to_array<route>({
    {"GET", "/version", get_version, false},
    {"GET", "/v2", get_entry_points, false},
    {"GET", "/v2/entities", list_entities},
    {"POST", "/v2/entities", create_entity, false},
    {"GET", "/v2/entities/*", get_entity},
    {"DELETE", "/v2/entities/*", delete_entity, false},
    {"GET", "/v2/entities/*/attrs", get_attributes},
    {"POST", "/v2/entities/*/attrs", append_attributes, false},
    {"PUT", "/v2/entities/*/attrs", replace_attributes, false},
    {"PATCH", "/v2/entities/*/attrs", update_attributes, false},
    {"GET", "/v2/entities/*/attrs/*", get_attribute},
    {"PUT", "/v2/entities/*/attrs/*", put_attribute, false},
    {"DELETE", "/v2/entities/*/attrs/*", delete_attribute, false},
    {"GET", "/v2/entities/*/attrs/*/value", get_value},
    {"PUT", "/v2/entities/*/attrs/*/value", put_value, false},
    {"GET", "/v2/types", list_types},
    {"GET", "/v2/types/*", get_type},
    {"GET", "/v2/subscriptions", list_subscriptions},
    {"POST", "/v2/subscriptions", create_subscription},
    {"GET", "/v2/subscriptions/*", get_subscription},
    {"DELETE", "/v2/subscriptions/*", delete_subscription},
    {"PATCH", "/v2/subscriptions/*", update_subscription},
    {"POST", "/v2/op/update", update_batch, false},
    {"POST", "/v2/op/query", query_entities},
    {"POST", "/v2/op/notify", take_notification, false},
    {"GET", "/v2/registrations", list_registrations},
    {"POST", "/v2/registrations", create_registration},
    {"GET", "/v2/registrations/*", get_registration},
    {"DELETE", "/v2/registrations/*", delete_registration},

    {"POST", "/v1/updateContext", v1::update_context, false, v1::error_code},
    {"POST", "/v1/notifyContext", v1::notify_context, false, v1::response_code},
    {"POST", "/v1/queryContext", v1::query_context, true, v1::error_code},
    {"GET", "/v1/contextTypes", v1::list_context_types, true, v1::error_code},
    {"GET", "/v1/contextTypes/*", v1::get_context_type, true, v1::error_code},
    {"POST", "/v1/subscribeContext", v1::subscribe_context, true, v1::subscribe_error},
    {"POST", "/v1/updateContextSubscription", v1::update_context_subscription, true,
     v1::subscribe_error},
    {"POST", "/v1/unsubscribeContext", v1::unsubscribe_context, true, v1::error_code},
    {"POST", "/v1/registry/registerContext", v1::register_context, true, v1::error_code},
    {"POST", "/v1/registry/notifyContextAvailability", v1::notify_context_availability, true,
     v1::response_code},
    {"POST", "/v1/registry/discoverContextAvailability", v1::discover_context_availability, true,
     v1::error_code},
    {"POST", "/v1/registry/subscribeContextAvailability", v1::subscribe_context_availability, true,
     v1::error_code},
    {"POST", "/v1/registry/updateContextAvailabilitySubscription",
     v1::update_context_availability_subscription, true, v1::error_code},
    {"POST", "/v1/registry/unsubscribeContextAvailability", v1::unsubscribe_context_availability,
     true, v1::error_code},
});

}  // namespace

std::vector<const route*> routes_for(call& asked) {
    std::string_view path = asked.request().raw_path;
    if (path.find("//") != std::string_view::npos) {
        throw bad_input("a part of the path is empty");
    }
    path.remove_suffix(path.ends_with('/') ? 1 : 0);
    const auto parts = split(path, '/');
    std::vector<const route*> found;
    for (const auto& each : routes) {
        const auto pattern = split(each.path, '/');
        if (!std::ranges::equal(pattern, parts, [](std::string_view wanted, std::string_view part) {
                return wanted == "*" || wanted == part;
            })) {
            continue;
        }
        for (std::size_t i = 0; i < parts.size() && found.empty(); ++i) {
            if (pattern[i] == "*") {
                asked.arguments.push_back(http::unescape(parts[i]));
            }
        }
        found.push_back(&each);
    }
    if (found.empty()) {
        throw bad_input(fmt::format("there is no route {}", excerpt(asked.request().path)));
    }
    return found;
}

}  // namespace penstock::ngsi
