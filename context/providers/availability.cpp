#include "context/providers/availability.hpp"

#include <map>

#include <fmt/core.h>

#include "context/model/errors.hpp"
#include "context/model/object_id.hpp"
#include "context/providers/directory.hpp"
#include "context/providers/v1_offers.hpp"
#include "context/subscriptions/form/headers.hpp"
#include "context/subscriptions/subscription.hpp"

namespace penstock::context {
namespace {

constexpr std::string_view lane_prefix = "availability-";
constexpr std::size_t offers_a_notification = 1000;

subscription_key checked(const subscription_key& key) {
    return {key.tenant, read_object_id(key.id, "subscription")};
}

refusal no_such(const subscription_key& key) {
    return not_found(fmt::format("there is no subscription {} to availability", key.id));
}

/// Empty if it has expired, or if another broker has stored a pattern that cannot be served.
std::optional<interest> interest_of(const availability_subscription& subject, instant now) {
    if (subject.expires && *subject.expires <= now) {
        return std::nullopt;
    }
    try {
        return interest{selectors_of(subject.entities), subject.attributes, {subject.scope}};
    } catch (const bad_input&) {
        return std::nullopt;
    }
}

/// What a notification is about. Its id follows from this and from its subscription.
struct occasion {
    /// The id of a registration, or empty for an initial notification.
    std::string registration;
    std::int64_t revision = 0;
    std::string service_path;
};

/// All of a subscription have one subject, and so arrive in order.
notification notification_of(const availability_subscription& subject, const occasion& cause,
                             std::span<const offer> offers) {
    const auto& [tenant, id] = subject.key;
    notification made{
        .lane = {tenant, std::string(lane_prefix) + id},
        .subject = fmt::format("{}/availability/{}", tenant, id),
        .revision = cause.revision,
        .to = {.url = subject.url},
        .body = json_object_writer()
                    .add("subscriptionId", id)
                    .add("contextRegistrationResponses", json_view(v1::offers_json(offers)))
                    .finish()};
    made.id = notification_id(
        made.lane, {.state = {.key = {.id = cause.registration}}, .revision = cause.revision});
    made.headers = filled_headers({{header_names::content_type, "application/json"},
                                   {header_names::accept, "application/json"},
                                   {header_names::user_agent, "penstock"},
                                   {header_names::tenant, tenant},
                                   {header_names::service_path, cause.service_path},
                                   {header_names::correlator, made.id},
                                   {header_names::id, made.id}});
    return made;
}

}  // namespace

std::string availability::subscribe(availability_subscription fresh) {
    fresh.key.id = new_object_id();
    store_.insert(fresh);
    greet(fresh);
    return fresh.key.id;
}

void availability::update(const subscription_key& key,
                          const std::function<void(availability_subscription&)>& edit) {
    auto next = store_.find_subscription(checked(key));
    if (!next) {
        throw no_such(key);
    }
    edit(*next);
    if (!store_.replace(*next)) {
        throw no_such(key);
    }
    greet(*next);
}

void availability::unsubscribe(const subscription_key& key) {
    if (!store_.remove_subscription(checked(key))) {
        throw no_such(key);
    }
}

void availability::announce(const registration& subject) {
    const auto now = unique_now();
    std::vector<notification> all;
    for (const auto& each : store_.subscriptions(subject.key.tenant)) {
        const auto wanted = interest_of(each, now);
        if (const auto offers = wanted ? offers_for(*wanted, subject, now) : std::vector<offer>();
            !offers.empty()) {
            all.push_back(notification_of(
                each, {subject.key.id, subject.revision, subject.service_path}, offers));
        }
    }
    courier_.post(all);
}

void availability::greet(const availability_subscription& subject) {
    const auto wanted = interest_of(subject, unique_now());
    if (!wanted) {
        return;
    }
    std::map<std::string, std::vector<offer>> by_path;
    find_offers(store_, subject.key.tenant, *wanted, [&](const auto& source, offer fitting) {
        by_path[source.service_path].push_back(std::move(fitting));
        return true;
    });
    for (const auto& [path, offers] : by_path) {
        for (std::span rest(offers); !rest.empty();) {
            const auto some = rest.first(std::min(rest.size(), offers_a_notification));
            rest = rest.subspan(some.size());
            courier_.post(std::array{notification_of(subject, {"", unique_now(), path}, some)});
        }
    }
}

bool is_availability(const subscription_key& lane) {
    return lane.id.starts_with(lane_prefix);
}

bool readdress(provider_store& store, notification& waiting) {
    const auto& [tenant, lane] = waiting.lane;
    const auto present = store.find_subscription({tenant, lane.substr(lane_prefix.size())});
    if (present) {
        waiting.to.url = present->url;
    }
    return present.has_value();
}

}  // namespace penstock::context
