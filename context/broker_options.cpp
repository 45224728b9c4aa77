#include "context/broker_options.hpp"

#include <fmt/core.h>

namespace penstock {
namespace {

using context::broker_options;
using context::delivery_options;
using context::flow_settings;
using context::forwarding_options;

option_set<delivery_options> delivery_keys() {
    return option_set<delivery_options>()
        .optional("timeout", &delivery_options::timeout,
                  "How long a receiver may take, unless its subscription says otherwise.")
        .optional("concurrency", &delivery_options::concurrency,
                  "How many notifications of one subscription are under way at once, each for "
                  "another entity.")
        .optional("backoff", &delivery_options::backoff,
                  "The pause after the first failure. It doubles each time.")
        .optional("max_backoff", &delivery_options::max_backoff, "The longest pause.")
        .optional("give_up_after", &delivery_options::give_up_after,
                  "How long a notification is tried before it becomes a dead letter.");
}

option_set<forwarding_options> forwarding_keys() {
    return option_set<forwarding_options>()
        .optional("enabled", &forwarding_options::enabled,
                  "Otherwise registrations are kept and can be discovered, but no request goes "
                  "to a provider.")
        .optional("timeout", &forwarding_options::timeout,
                  "How long the providers of a request may take. They are called at once.")
        .optional("max_calls", &forwarding_options::max_calls,
                  "How many calls one request may make. Further pages of an answer do not count.");
}

struct flow_section {
    json_literal coefficient{"1"};
    duration step = flow_settings().step;
    duration max_wait{};
};

}  // namespace

template <>
struct option_type<delivery_options> {
    static std::string name() { return "section"; }
    static std::string show(const delivery_options& /*value*/) { return ""; }

    static delivery_options read(const node& source) {
        const auto given = delivery_keys().read(source.expect(node::kind::map));
        if (std::min({given.timeout, given.backoff, given.max_backoff}) == duration::zero()) {
            throw config_error(source.where, "timeout, backoff and max_backoff must be above 0");
        }
        return given;
    }
};

template <>
struct option_type<forwarding_options> {
    static std::string name() { return "section"; }
    static std::string show(const forwarding_options& /*value*/) { return ""; }

    static forwarding_options read(const node& source) {
        const auto given = forwarding_keys().read(source.expect(node::kind::map));
        if (given.timeout == duration::zero()) {
            throw config_error(source.where, "timeout must be above 0");
        }
        return given;
    }
};

template <>
struct option_type<flow_settings> {
    static std::string name() { return "C:S:M"; }
    static std::string show(const flow_settings& /*value*/) { return ""; }

    static flow_settings read(const node& source) {
        if (source.type != node::kind::map) {
            return flow_settings::parse(read_option<std::string>(source));
        }
        const auto given = option_set<flow_section>()
                               .optional("coefficient", &flow_section::coefficient, "C")
                               .optional("step", &flow_section::step, "S")
                               .optional("max_wait", &flow_section::max_wait, "M")
                               .read(source);
        return flow_settings::parse(fmt::format("{}:{}:{}", given.coefficient.text,
                                                given.step.count(), given.max_wait.count()));
    }
};

namespace context {
namespace {

option_set<broker_options> broker_keys() {
    return option_set<broker_options>()
        .optional("flow_control", &broker_options::flow_control,
                  "Turns flow control on, as `1:50:10000` or as `{coefficient: 1, step: 50ms, "
                  "max_wait: 10s}`.")
        .optional("publish", &broker_options::publish,
                  "A topic that gets a record for each change that is made through NGSI.")
        .optional("publish_format", &broker_options::publish_format,
                  "The form of those records' attributes.")
        .optional("cache", &broker_options::cache,
                  "Whether subscriptions are matched in memory. Otherwise each update reads all "
                  "those of its tenant.")
        .optional("cache_refresh", &broker_options::cache_refresh,
                  "How often the cache reads all subscriptions, to learn of changes that made no "
                  "event, such as Orion's; 0 for never.")
        .optional("heartbeat_timeout", &broker_options::heartbeat_timeout,
                  "How long a process may be silent before the event bus takes it for dead, and "
                  "another takes over its agents. At least 1s.")
        .optional("index_new_tenants", &broker_options::index_new_tenants,
                  "Whether a new tenant on MongoDB gets its first indexes at once, in the "
                  "background. Otherwise it gets them when it has grown.")
        .optional("delivery", &broker_options::delivery, "How notifications are sent and retried.")
        .optional("forwarding", &broker_options::forwarding, "How context providers are called.")
        .optional("allow", &broker_options::allow,
                  "If given, notifications and forwarded requests go only to these: host names, "
                  "`*.example.org`, addresses, or networks such as `10.0.0.0/8`.")
        .optional("deny", &broker_options::deny, "They never go to these.")
        .optional("allow_link_local", &broker_options::allow_link_local,
                  "Lets them go to link-local addresses, where clouds keep their "
                  "metadata services.")
        .optional("cors_origins", &broker_options::cors_origins,
                  "The origins whose pages may call NGSI, or `\"*\"` for all.")
        .optional("cors_max_age", &broker_options::cors_max_age,
                  "How long a browser may remember that.");
}

destination_policy destinations_of(const broker_options& given) {
    auto denied =
        given.allow_link_local ? std::vector<std::string>() : destination_policy::default_deny();
    denied.insert(denied.end(), given.deny.begin(), given.deny.end());
    return {given.allow, denied};
}

}  // namespace

broker_options read_broker_options(const node& source) {
    auto options = broker_keys().read(source.expect(node::kind::map));
    if (options.heartbeat_timeout < std::chrono::seconds(1)) {
        throw config_error(source.where, "heartbeat_timeout must be at least 1s");
    }
    try {
        options.destinations = destinations_of(options);
    } catch (...) {
        rethrow_at(source.where);
    }
    return options;
}

std::vector<option_info> broker_reference() {
    return broker_keys().info();
}

std::vector<option_info> delivery_reference() {
    return delivery_keys().info();
}

std::vector<option_info> forwarding_reference() {
    return forwarding_keys().info();
}

}  // namespace context
}  // namespace penstock
