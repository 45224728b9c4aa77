#include <algorithm>

#include "context/subscriptions/form/form.hpp"
#include "context/subscriptions/subscription.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

std::string shown_channel(json_view channel) {
    json_object_writer out;
    for (json_cursor at(channel); const auto child = at.next();) {
        if (child->name.equals("passwd")) {
            out.add("passwd", hidden_password);
        } else {
            out.add(child->name, child->value);
        }
    }
    return out.finish();
}

void add_activity(json_object_writer& out, const activity& seen, bool is_http) {
    const auto add_time = [&](std::string_view name, instant at) {
        if (at != 0) {
            out.add(name, format_timestamp(at));
        }
    };
    if (seen.sent > 0) {
        out.add("timesSent", seen.sent);
    }
    if (seen.failures > 0) {
        out.add("failsCounter", seen.failures);
    }
    add_time("lastNotification", seen.last_notification);
    add_time("lastSuccess", seen.last_success);
    add_time("lastFailure", seen.last_failure);
    if (is_http && seen.last_success_code > 0) {
        out.add("lastSuccessCode", seen.last_success_code);
    }
    if (is_http && !seen.last_failure_reason.empty()) {
        out.add("lastFailureReason", excerpt(seen.last_failure_reason, std::string::npos));
    }
}

std::string shown_notification(json_view notification, const activity& seen) {
    json_object_writer out;
    bool is_http = false;
    for (json_cursor at(notification); const auto child = at.next();) {
        const auto name = child->name.to_text();
        if (std::ranges::find(channel_names, name) == channel_names.end()) {
            out.add(child->name, child->value);
            continue;
        }
        is_http = protocol_of_channel(name) == protocol::http;
        out.add(child->name, json_view(shown_channel(child->value)));
    }
    add_activity(out, seen, is_http);
    return out.finish();
}

}  // namespace

std::string subscription_json(const std::string& id, json_view definition,
                              subscription_status status, const activity& seen, instant now) {
    const auto expires = definition.find("expires");
    const auto end = expires ? parse_timestamp(expires->to_text()) : std::nullopt;
    json_object_writer out;
    out.add("id", id);
    out.add("status", end && *end <= now ? std::string_view("expired")
                                         : status_names.at(static_cast<std::size_t>(status)));
    for (json_cursor at(definition); const auto child = at.next();) {
        if (child->name.equals("notification")) {
            out.add(child->name, json_view(shown_notification(child->value, seen)));
        } else {
            out.add(child->name, child->value);
        }
    }
    return out.finish();
}

}  // namespace penstock::context
