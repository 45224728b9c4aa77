#include "app/config.hpp"

#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "app/config_checks.hpp"
#include "app/config_source.hpp"
#include "pipeline/branches.hpp"
#include "pipeline/topology.hpp"
#include "platform/secret.hpp"
#include "record/text.hpp"
#include "stages/builtin_stages.hpp"

namespace penstock {
namespace {

struct size_or_off {
    std::size_t count = 0;
};

}  // namespace

template <>
struct option_type<size_or_off> {
    static std::string name() { return "size or off"; }
    static size_or_off read(const node& source) {
        return {source.text == "off" ? 0 : read_option<byte_size>(source).count};
    }
    static std::string show(size_or_off value) {
        return option_type<byte_size>::show({value.count});
    }
};

namespace {

constexpr std::size_t most_workers = 1024;

option_set<limits> limits_keys() {
    return option_set<limits>()
        .optional("request_size", &limits::request_size, "The largest HTTP request body.")
        .optional("record_size", &limits::record_size,
                  "The largest record, attachments included. On Kafka, the topic's "
                  "`max.message.bytes` applies to all but the attachments.")
        .optional("backlog", &limits::backlog,
                  "How many records a pipeline may be behind before agents pause and HTTP "
                  "answers 429.")
        .optional("connections", &limits::connections,
                  "How many HTTP connections may be open. Past it, idle ones are closed, or else "
                  "new clients wait.")
        .optional("header_size", &limits::header_size,
                  "The most that a request's URL and headers may take together.")
        .optional("header_timeout", &limits::header_timeout,
                  "How long a request's URL and headers may take to arrive.")
        .optional("idle_timeout", &limits::idle_timeout,
                  "How long a client may be silent, or behind `min_rate`.")
        .optional(
            "min_rate", &limits::min_rate,
            "The least that a client must send of a body, or read of an answer, each second.");
}

limits read_limits(const node& source) {
    const auto own = limits_keys().read(source.expect(node::kind::map));
    for (const auto& [key, timeout] : {std::pair("header_timeout", own.header_timeout),
                                       std::pair("idle_timeout", own.idle_timeout)}) {
        if (timeout == duration::zero() || timeout > std::chrono::days(1)) {
            throw config_error(source.find(key)->where,
                               fmt::format("{}: it must be above 0, and at most 1d", key));
        }
    }
    return own;
}

struct sections {
    std::string data_dir = "penstock-data";
    http::listen_address listen;
    node access;
    node tls;
    node queue{.type = node::kind::scalar, .text = "embedded"};
    node store{.type = node::kind::scalar, .text = "embedded"};
    node limits;
    node broker;
    node log;
    size_or_off trail{64UL << 20U};
    duration shutdown_timeout = std::chrono::seconds(10);
    std::optional<std::size_t> workers;
    node agents;
    node router;
    node pipelines;
};

option_set<sections> top_keys() {
    return option_set<sections>()
        .optional("data_dir", &sections::data_dir,
                  "The folder of the embedded queue, store and indexes.")
        .optional("listen", &sections::listen,
                  "The address of the HTTP API. Any but loopback needs `access`.")
        .optional("access", &sections::access, "Who may use the HTTP API.")
        .optional("tls", &sections::tls, "With it, the HTTP API is served over HTTPS only.")
        .optional("queue", &sections::queue, "Where topics are: `embedded`, or `{kafka: {...}}`.")
        .optional("store", &sections::store,
                  "Where marks, entities, subscriptions and the state of agents are: `embedded`, "
                  "or `{mongodb: {...}}`.")
        .optional("limits", &sections::limits, "Bounds past which clients are refused or slowed.")
        .optional("broker", &sections::broker, "Subscriptions, their delivery, and the NGSIv2 API.")
        .optional("log", &sections::log, "The log, on standard error.")
        .optional("trail", &sections::trail,
                  "How much is kept of what became of each version, for `trace`.")
        .optional("shutdown_timeout", &sections::shutdown_timeout,
                  "How long a stop may take after SIGTERM or SIGINT.")
        .optional("workers", &sections::workers,
                  "How many threads the heavy stages, `extract` and `unpack`, share in this "
                  "process. The default is one for each core.")
        .optional("agents", &sections::agents, "The built-in senders, by name.")
        .optional("router", &sections::router,
                  "Which topics a record goes to. Without it, to each topic that a pipeline "
                  "reads and none publishes to.")
        .optional("pipelines", &sections::pipelines, "The pipelines, by name.");
}

/// One of several kinds, written as its name or as a map from its name to its options.
struct selection {
    std::size_t index;
    node options;
};

selection select_kind(const node& source, const std::vector<std::string>& kinds) {
    if (source.type == node::kind::scalar) {
        return {read_choice(source, kinds), {.where = source.where}};
    }
    if (source.expect(node::kind::map).entries.empty()) {
        throw config_error(source.where, "it is empty" + suggest("?", kinds));
    }
    const auto& first = source.entries.front();
    const auto index = read_choice(first.key_node(), kinds);
    if (source.entries.size() > 1) {
        throw config_error(source.entries[1].where,
                           fmt::format(R"("{}" stands beside "{}"; indent it if it is an option)",
                                       excerpt_of_name(source.entries[1].key), first.key));
    }
    return {index, first.value};
}

template <typename Read>
auto within(std::string_view part, Read read) {
    try {
        return read();
    } catch (const config_error& fault) {
        throw fault.within(part);
    }
}

void expect_no_options(const node& options) {
    if (!options.expect(node::kind::map).entries.empty()) {
        throw config_error(options.entries.front().where, "\"embedded\" has no options");
    }
}

std::optional<kafka_options> read_queue(const node& source) {
    const auto chosen = select_kind(source, {"embedded", "kafka"});
    if (chosen.index == 1) {
        return read_kafka_options(chosen.options);
    }
    expect_no_options(chosen.options);
    return std::nullopt;
}

std::optional<mongo::options> read_store(const node& source) {
    const auto chosen = select_kind(source, {"embedded", "mongodb"});
    if (chosen.index == 1) {
        return mongo::read_options(chosen.options);
    }
    expect_no_options(chosen.options);
    return std::nullopt;
}

named_agent read_agent(const node::entry& source) {
    const auto kinds = builtin_agents();
    std::vector<std::string> names;
    std::ranges::transform(kinds, std::back_inserter(names),
                           [](const agent_spec& each) { return each.info.name; });
    const auto chosen = select_kind(source.value, names);
    auto name = read_option<plain_name>(source.key_node()).text;
    return {std::move(name), kinds[chosen.index].configure(chosen.options, {})};
}

std::string prefix_of(const config& own) {
    return own.kafka.value_or(kafka_options()).prefix.text;
}

std::string trail_name_of(const config& own) {
    return prefix_of(own) + ".trail";
}

std::vector<rule> rules_of(const config& own, const node& section) {
    if (section.type != node::kind::null) {
        return read_rules(section);
    }
    auto rules = default_rules(own.pipelines);
    if (own.broker.publish) {
        std::erase(rules.front().topics, own.broker.publish->text);
    }
    return rules;
}

node without(node map, std::initializer_list<std::string_view> keys) {
    std::erase_if(map.entries,
                  [&](const auto& each) { return std::ranges::count(keys, each.key) > 0; });
    return map;
}

}  // namespace

std::string config::group_of(const pipeline_plan& pipeline) const {
    return fmt::format("{}.{}:{}", prefix_of(*this), pipeline.name, pipeline.topic);
}

std::string config::dead_letter_topic() const {
    return prefix_of(*this) + ".dead-letters";
}

std::string config::trail_topic() const {
    return trail_size.count == 0 || pipelines.empty() ? "" : trail_name_of(*this);
}

std::vector<topic_plan> config::topics() const {
    std::map<std::string, std::vector<std::string>> groups{{dead_letter_topic(), {}}};
    if (broker.publish) {
        groups.try_emplace(broker.publish->text);
    }
    for (const auto& each : rules) {
        for (const auto& topic : each.topics) {
            groups.try_emplace(topic);
        }
    }
    for (const auto& pipeline : pipelines) {
        groups[pipeline.topic].push_back(group_of(pipeline));
        for (const auto& step : pipeline.steps) {
            for (const auto& topic : step.topics_written()) {
                groups.try_emplace(topic);
            }
        }
    }
    std::vector<topic_plan> plans;
    plans.reserve(groups.size() + 1);
    for (auto& [name, readers] : groups) {
        plans.push_back({name, std::move(readers), name == dead_letter_topic()});
    }
    // The embedded queue has no retention that would clear away a trail which was turned off.
    if (!kafka || !trail_topic().empty()) {
        plans.push_back({.name = trail_name_of(*this),
                         .keeps_bytes = std::max<std::size_t>(trail_size.count, 1)});
    }
    return plans;
}

config read_config(const node& source) {
    const auto top = top_keys().read(source.expect(node::kind::map));
    config result{.data_dir = top.data_dir.empty() ? "." : top.data_dir,
                  .listen = top.listen,
                  .trail_size = {top.trail.count},
                  .shutdown_timeout = top.shutdown_timeout,
                  .workers = top.workers};
    if (top.workers > most_workers) {
        throw config_error(source.find("workers")->where,
                           fmt::format("workers: it must be at most {}", most_workers));
    }
    if (top.shutdown_timeout == duration::zero()) {
        throw config_error(source.find("shutdown_timeout")->where,
                           "shutdown_timeout: it must be above 0");
    }
    if (top.data_dir == "~" || top.data_dir.starts_with("~/")) {
        throw config_error(source.find("data_dir")->where, "data_dir: write ${HOME} in place of ~");
    }
    result.kafka = within("queue", [&] { return read_queue(top.queue); });
    result.mongodb = within("store", [&] { return read_store(top.store); });
    const auto* const listen = source.find("listen");
    result.listen_source = listen != nullptr ? listen->where : source.where;
    result.access = within("access", [&] { return read_access_options(top.access); });
    result.tls = within("tls", [&] { return read_tls(top.tls); });
    result.limits = within("limits", [&] { return read_limits(top.limits); });
    result.broker = within("broker", [&] { return context::read_broker_options(top.broker); });
    result.logging =
        within("log", [&] { return log::keys().read(top.log.expect(node::kind::map)); });

    within("agents", [&] { top.agents.expect(node::kind::map); });
    for (const auto& entry : top.agents.entries) {
        result.agents.push_back(within(fmt::format("agent \"{}\"", excerpt(entry.key)),
                                       [&] { return read_agent(entry); }));
    }

    const auto stages = builtin_stages();
    within("pipelines", [&] { top.pipelines.expect(node::kind::map); });
    node pipelines{.type = node::kind::map, .where = top.pipelines.where};
    for (const auto& entry : top.pipelines.entries) {
        for (const auto& each : expand_branches(entry, prefix_of(result))) {
            pipelines.entries.push_back(
                {each.key, each.where, without(each.value, {"concurrency"})});
            result.pipelines.push_back(read_pipeline(each, stages));
            for (auto& step : result.pipelines.back().steps) {
                step.stage.is_local |= step.stage.uses_store && !result.mongodb;
            }
        }
    }
    result.fixed = without(source, {"log", "access", "tls", "pipelines"});
    result.fixed.entries.push_back({"pipelines", pipelines.where, pipelines});
    result.rules = rules_of(result, top.router);
    check_together(result, trail_name_of(result), top.broker.where);
    if (result.pipelines.empty() && top.router.items.empty()) {
        const std::string lack =
            "there is no pipeline and no router rule, so no record has anywhere to go";
        if (!result.agents.empty()) {
            throw config_error(top.agents.where, lack);
        }
        if (source.find("broker") == nullptr) {
            result.warnings.push_back(fmt::format("{}: {}", source.where.text(), lack));
        }
    }
    return result;
}

config load_config(const std::filesystem::path& file) {
    return read_config(load_yaml(file, "the configuration"));
}

std::vector<option_info> config_reference() {
    return top_keys().info();
}

std::vector<option_info> limits_reference() {
    return limits_keys().info();
}

}  // namespace penstock
