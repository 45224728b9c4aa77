#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "context/delivery/notification.hpp"
#include "context/model/change.hpp"
#include "context/model/filter.hpp"

namespace penstock::context {

/// How a subscription's notifications look, and where they go.
struct notification_form;

/// A definition, checked and compiled. Immutable, so threads share it.
struct subscription {
    subscription_key key;
    std::string service_path;
    /// The JSON that a client is shown, with every default filled in, but with the real password
    /// and without `id`, `status` and the counters.
    std::string definition;

    std::vector<selector> selectors;
    /// `condition.attrs`; none means all.
    std::vector<std::string> watched;
    expression where;
    std::vector<alteration> alterations;
    bool watches_metadata = true;

    std::optional<instant> expires;
    instant throttling = 0;
    /// 0 for no limit.
    std::int64_t max_failures = 0;

    /// Its URL as written, which may have macros.
    std::string url;
    std::shared_ptr<const notification_form> form;
};

/// What the body of a POST or a PATCH asks for.
struct subscription_request {
    /// As `subscription::definition`.
    std::string definition;
    std::optional<subscription_status> status;
};

/// Checks a body by NGSIv2's rules. For a PATCH, `current` is the definition that it changes.
/// Throws bad_input or a refusal.
subscription_request read_subscription(json_view body, std::optional<json_view> current = {});

/// Takes a definition from `read_subscription` or from a store. Throws bad_input for one that
/// another broker wrote and that cannot be served, as with JEXL.
subscription compile(subscription_key key, std::string service_path, std::string definition);

/// As `GET /v2/subscriptions/ID` shows it. The definition need not compile.
std::string subscription_json(const std::string& id, json_view definition,
                              subscription_status status, const activity& seen, instant now);

/// Whether the change is one that it asks for. Status, expiry and throttling are not considered.
bool is_triggered(const subscription& subject, const change& cause);

/// The same for the same subscription, entity and revision.
std::string notification_id(const subscription_key& lane, const change& cause);

/// `ordinal` counts the notifications of one change from 1, for the correlator. Throws bad_input
/// if macros make a URL or a topic that is none.
notification render(const subscription& subject, const change& cause, std::size_t ordinal);

/// Points a notification that was rendered for an earlier definition at the present address and
/// credentials. It is left alone if the protocol has changed, or if the URL has macros.
void readdress(const subscription& subject, notification& waiting);

}  // namespace penstock::context
