#include "context/dead_notification.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>
#include <xxhash.h>

#include "context/notifier.hpp"
#include "context/subscriptions/form/headers.hpp"
#include "platform/http/message.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

/// In the order of the enumerators.
constexpr auto protocol_names = std::to_array<std::string_view>({"http", "mqtt", "kafka", "topic"});

constexpr auto harmless_headers = std::to_array<std::string_view>(
    {header_names::content_type, header_names::accept, header_names::user_agent,
     header_names::tenant, header_names::service_path, header_names::correlator,
     header_names::attrs_format, header_names::id});

std::string harmless_headers_of(const notification& lost) {
    json_object_writer out;
    for (const auto name : harmless_headers) {
        if (const auto value = http::find_header(lost.headers, name); value && is_utf8(*value)) {
            out.add(name, *value);
        }
    }
    return out.finish();
}

std::string text_of(json_view object, std::string_view name) {
    const auto found = object.find(name);
    return found ? found->to_text() : "";
}

std::string id_for(std::string_view id, std::string_view occasion) {
    const auto parts = fmt::format("{} {}", id, occasion);
    const auto hash = XXH3_128bits(parts.data(), parts.size());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

void add_headers(json_view kept, notification& again) {
    for (const auto name : harmless_headers) {
        if (const auto value = kept.find(name)) {
            again.headers.push_back({std::string(name), header_value(value->to_text())});
        }
    }
}

void address_to_subscription(notification& again, notifier& subscribers) {
    if (!subscribers.readdress(again)) {
        throw bad_input(
            fmt::format(R"(its subscription "{}" no longer exists)", excerpt(again.lane.id)));
    }
    if (again.to.url.empty()) {
        throw bad_input(
            "its subscription now has another protocol, or its URL has macros, whose values were "
            "not kept");
    }
}

}  // namespace

record letter_of(const notification& lost) {
    json_object_writer out;
    out.add("notification", http::find_header(lost.headers, header_names::id).value_or(lost.id))
        .add("tenant", lost.lane.tenant)
        .add("subscription", lost.lane.id)
        .add("revision", lost.revision);
    if (lost.defect.empty()) {
        out.add("protocol", protocol_names.at(static_cast<std::size_t>(lost.to.via)))
            .add("headers", json_view(harmless_headers_of(lost)));
    }
    if (!lost.to.topic.empty() && is_utf8(lost.to.topic)) {
        out.add("topic", lost.to.topic);
    }
    if (lost.to.key && is_utf8(*lost.to.key)) {
        out.add("key", *lost.to.key);
    }
    return {.id = excerpt(lost.subject, max_id_size / 2),
            .source = "notification",
            .attributes = json_object::trusted(out.finish()),
            .attachments = {{"body", bytes(lost.body)}}};
}

notification revive(const record& letter, std::string_view occasion, notifier& subscribers,
                    const std::string& published_topic) {
    const auto kept = letter.attributes.view();
    const auto* via = std::ranges::find(protocol_names, text_of(kept, "protocol"));
    const auto* body = letter.find_attachment("body");
    if (via == protocol_names.end() || body == nullptr) {
        throw bad_input("no notification could be made of its change, so there is none to send");
    }
    notification again{
        .id = id_for(text_of(kept, "notification"), occasion),
        .lane = {.tenant = text_of(kept, "tenant"), .id = text_of(kept, "subscription")},
        .subject = letter.id,
        .revision = parse_integer(text_of(kept, "revision")).value_or(0),
        .to = {.via = static_cast<protocol>(via - protocol_names.begin()),
               .topic = text_of(kept, "topic")},
        .body = std::string(body->content.view())};
    if (const auto key = kept.find("key")) {
        again.to.key = key->to_text();
    }
    add_headers(kept.find("headers").value_or(json_view("{}")), again);
    if (again.to.via != protocol::topic) {
        address_to_subscription(again, subscribers);
    } else if (published_topic.empty()) {
        throw bad_input("it was to be published, and `broker.publish` is no longer set");
    } else {
        again.to.topic = published_topic;
    }
    return again;
}

}  // namespace penstock::context
