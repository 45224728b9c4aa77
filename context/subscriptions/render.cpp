#include <fmt/core.h>
#include <xxhash.h>

#include "context/ngsi/v1_elements.hpp"
#include "context/subscriptions/form/form.hpp"
#include "context/subscriptions/form/topics.hpp"
#include "context/subscriptions/subscription.hpp"
#include "record/json_edit.hpp"

namespace penstock::context {
namespace {

std::string entity_body(const subscription& subject, const entity& state, const change& cause) {
    const auto& form = *subject.form;
    const auto attributes = shown_attributes(subject, state, cause);
    if (form.format_name == "legacy") {
        return v1::notification_json(subject.key.id, state.key, attributes);
    }
    auto shown = entity_json(&state.key, attributes, form.style);
    if (!form.has_envelope) {
        return shown;
    }
    return fmt::format(R"({{"subscriptionId":{},"data":[{}]}})", json_string(subject.key.id),
                       shown);
}

std::string body_of(const subscription& subject, const change& cause, macro_values& values) {
    const auto& form = *subject.form;
    switch (form.body) {
        case body_kind::none:
            return {};
        case body_kind::text:
            return form.text.expand([&](const auto& name) { return values.text(name); });
        case body_kind::json:
            return expand_json(json_view(form.json), values);
        case body_kind::entity:
            break;
    }
    return form.patch ? entity_body(subject, form.patch->apply(cause.state, values), cause)
                      : entity_body(subject, cause.state, cause);
}

address address_of(const notification_form& form, macro_values& values) {
    auto to = form.to;
    if (to.via == protocol::http) {
        to.url = form.url.expand(values);
    } else {
        to.topic = expand_topic(to.via, form.topic, values);
    }
    if (form.key) {
        to.key = form.key->expand([&](const auto& name) { return values.text(name); });
    }
    return to;
}

std::vector<header> standard_headers(const subscription& subject, const change& cause,
                                     const std::string& id, std::size_t ordinal) {
    const auto& form = *subject.form;
    const auto if_http = [&](std::string_view value) {
        return form.to.via == protocol::http ? value : "";
    };
    const auto correlator =
        fmt::format("{}; cbnotif={}", cause.correlator.empty() ? id : cause.correlator, ordinal);
    const std::string_view format_name = form.format_name;
    return filled_headers(
        {{header_names::content_type,
          if_http(form.body == body_kind::text ? "text/plain; charset=utf-8" : "application/json")},
         {header_names::accept, if_http("application/json")},
         {header_names::user_agent, if_http("penstock")},
         {header_names::auth_token, if_http(cause.auth_token)},
         {header_names::tenant, subject.key.tenant},
         {header_names::service_path, cause.state.key.service_path},
         {header_names::correlator, correlator},
         {header_names::attrs_format, form.body == body_kind::entity ? format_name : "custom"},
         {header_names::id, id}});
}

}  // namespace

std::string notification_id(const subscription_key& lane, const change& cause) {
    const auto& key = cause.state.key;
    auto parts = std::to_string(cause.revision);
    for (const auto* const part : {&lane.tenant, &lane.id, &key.service_path, &key.type, &key.id}) {
        parts += fmt::format(" {}:{}", part->size(), *part);
    }
    const auto hash = XXH3_128bits(parts.data(), parts.size());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

notification render(const subscription& subject, const change& cause, std::size_t ordinal) {
    const auto& form = *subject.form;
    macro_values values(subject.key.tenant, cause);
    notification result{.id = notification_id(subject.key, cause),
                        .lane = subject.key,
                        .subject = subject_of(subject.key.tenant, cause.state.key),
                        .revision = cause.revision,
                        .to = address_of(form, values)};
    if (form.to.via != protocol::mqtt) {
        result.headers = standard_headers(subject, cause, result.id, ordinal);
        form.headers.apply(values, result.headers);
    }
    // It comes last, as a patch gives names other values.
    result.body = body_of(subject, cause, values);
    return result;
}

void readdress(const subscription& subject, notification& waiting) {
    const auto& form = *subject.form;
    if (form.to.via != waiting.to.via || form.url.has_macros()) {
        return;
    }
    // The change is gone, so what macros made of it stays.
    auto to = form.to;
    if (to.via == protocol::http) {
        const change none;
        macro_values unused("", none);
        to.url = form.url.expand(unused);
    }
    to.topic = form.topic.macros.empty() ? form.topic.start : waiting.to.topic;
    if (form.key) {
        to.key = form.key->macros.empty() ? form.key->start : waiting.to.key;
    }
    waiting.to = std::move(to);
    form.headers.reapply(waiting.headers);
}

}  // namespace penstock::context
