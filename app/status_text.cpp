#include <fmt/core.h>

#include "app/reply_fields.hpp"
#include "app/status.hpp"
#include "pipeline/statistics.hpp"

namespace penstock {
namespace {

std::string remark(json_view part, std::string_view key) {
    const auto text = text_field(part, key);
    return text.empty() ? "" : fmt::format("  {}: {}\n", key, text);
}

std::string describe_agent(const json_child& agent) {
    const auto own = agent.value;
    return fmt::format("agent {}: {} pushed, {} unchanged, {} skipped, {} failed{}\n{}{}",
                       agent.name.to_text(), count_field(own, "pushed"),
                       count_field(own, "unchanged"), count_field(own, "skipped"),
                       count_field(own, "failed"), flag_field(own, "busy") ? "; at work" : "",
                       remark(own, "waiting"), remark(own, "problem"));
}

std::string describe_pipeline(const json_child& pipeline) {
    const auto own = pipeline.value;
    std::string counts;
    for (const auto name : fate_names) {
        counts += fmt::format("{}{} {}", counts.empty() ? "" : ", ", count_field(own, name), name);
    }
    for (const auto& [key, label] : {std::pair("children", "children made"),
                                     {"orphans", "old children deleted"},
                                     {"expired", "registrations expired"}}) {
        counts +=
            count_field(own, key) > 0 ? fmt::format(", {} {}", count_field(own, key), label) : "";
    }
    auto remarks = remark(own, "waiting");
    for (json_cursor at(field(own, "stale_sources")); const auto each = at.next();) {
        remarks += fmt::format("  stale: {}\n", text_field(each->value, "remedy"));
    }
    const auto lag = count_field(own, "lag");
    return fmt::format(
        "pipeline {}: {}{}\n{}", pipeline.name.to_text(),
        flag_field(own, "running") ? counts : "not in this process",
        lag > 0 ? fmt::format("; lag {}, {} in flight", lag, count_field(own, "in_flight")) : "",
        remarks);
}

std::int64_t undelivered(json_view json) {
    return count_field(field(json, "notifications"), "undelivered");
}

std::int64_t total(json_view json, std::string_view key) {
    std::int64_t sum = 0;
    for (json_cursor at(field(json, "pipelines")); const auto each = at.next();) {
        sum += count_field(each->value, key);
    }
    return sum;
}

}  // namespace

std::string describe_status(json_view json) {
    const auto queue = field(json, "queue");
    auto text = fmt::format("{}; {} queue; {} pushed; {} in the dead letters\n{}",
                            flag_field(json, "idle") ? "idle" : "busy", text_field(queue, "kind"),
                            count_field(json, "pushed"), count_field(json, "dead_letters"),
                            remark(queue, "error"));
    for (json_cursor at(field(json, "agents")); const auto each = at.next();) {
        text += describe_agent(*each);
    }
    for (json_cursor at(field(json, "pipelines")); const auto each = at.next();) {
        text += describe_pipeline(*each);
    }
    if (const auto count = undelivered(json); count > 0) {
        text += fmt::format("notifications: {} to deliver\n", count);
    }
    return text;
}

std::string describe_progress(json_view json) {
    return fmt::format("{} pushed, {} delivered, {} deleted, {} to go", count_field(json, "pushed"),
                       total(json, "delivered"), total(json, "deleted"),
                       total(json, "lag") + undelivered(json));
}

}  // namespace penstock
