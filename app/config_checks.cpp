#include "app/config_checks.hpp"

#include <fmt/core.h>

#include "pipeline/topology.hpp"
#include "platform/queue/settlements.hpp"

namespace penstock {
namespace {

/// A pipeline that read them would get its own failures, or its own trail, back.
void keep_off_own_topics(const config& own, std::string_view trail,
                         const location& broker_section) {
    const auto check = [&](const std::string& topic, const location& where) {
        if (topic == trail) {
            throw config_error(where,
                               fmt::format(R"(topic "{}" holds the trail; choose another)", topic));
        }
        if (topic == own.dead_letter_topic() || topic == settlements_of(own.dead_letter_topic())) {
            throw config_error(
                where, fmt::format(R"(topic "{}" holds the dead letters; choose another)", topic));
        }
    };
    for (const auto& pipeline : own.pipelines) {
        check(pipeline.topic, pipeline.where);
        for (const auto& step : pipeline.steps) {
            for (const auto& topic : step.topics_written()) {
                check(topic, step.where);
            }
        }
    }
    for (const auto& each : own.rules) {
        for (const auto& topic : each.topics) {
            check(topic, each.where);
        }
    }
    if (own.broker.publish) {
        check(own.broker.publish->text, broker_section);
    }
}

/// With the embedded queue it may be a test, so there this is only a warning.
void check_memory_ledgers(config& own) {
    for (const auto& each : own.pipelines) {
        if (each.gate && each.gate->ledger == ledger_kind::memory && !each.is_fenced()) {
            constexpr auto cause =
                "its ledger is in memory and its target has no fence, so after a restart an older "
                R"(version can overwrite a newer one; remove "ledger: memory")";
            if (own.kafka) {
                throw each.error(each.where, cause);
            }
            own.warnings.emplace_back(each.error(each.where, cause).what());
        }
    }
}

void check_foreign_topics(const config& own) {
    for (const auto& each : own.pipelines) {
        if (each.foreign && !own.kafka) {
            throw each.error(each.where,
                             R"("format" is for another producer's topic, and the embedded queue )"
                             "has none; set queue: {kafka: {brokers: ...}}");
        }
    }
}

void warn_of_unordered_agents(config& own) {
    for (const auto& each : own.pipelines) {
        if (each.wiring.merges && !own.agents.empty()) {
            constexpr auto cause =
                "an id can reach its gate by several ways, so records without a seq become dead "
                R"(letters, and agents give none; route by "source" or "id", or use "when" on the )"
                "stages of one pipeline";
            own.warnings.emplace_back(each.error(each.where, cause).what());
        }
    }
}

}  // namespace

void check_together(config& own, std::string_view trail, const location& broker_section) {
    keep_off_own_topics(own, trail, broker_section);
    own.warnings = check_topology(own.pipelines, own.rules);
    check_memory_ledgers(own);
    check_foreign_topics(own);
    warn_of_unordered_agents(own);
}

void check_exposure(config& own) {
    if (own.listen.is_loopback() || own.access.allow_anonymous) {
        return;
    }
    if (own.access.tokens.empty()) {
        throw config_error(
            own.listen_source,
            fmt::format(
                "{} is not a loopback address, so anyone who reaches it could read and change "
                "everything; "
                R"(add access: {{tokens: [{{token: "${{TOKEN}}", scopes: [admin]}}]}} to the configuration, )"
                "or access: {{allow_anonymous: true}} if the network is trusted",
                own.listen.text()));
    }
    if (!own.tls) {
        own.warnings.push_back(fmt::format(
            R"({}: tokens will cross the network in the clear; add "tls", unless a proxy provides it)",
            own.listen_source.text()));
    }
}

}  // namespace penstock
