#include "router/rules.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

struct rule_options {
    std::vector<plain_name> send;
    condition when;
};

void add_once(std::vector<std::string>& topics, const std::string& topic) {
    if (std::ranges::find(topics, topic) == topics.end()) {
        topics.push_back(topic);
    }
}

option_set<rule_options> rule_keys() {
    return option_set<rule_options>()
        .required("send", &rule_options::send, "The topic, or a list of topics.")
        .optional("when", &rule_options::when, "The condition that a record must meet.");
}

rule read_rule(const node& source) {
    const auto options = rule_keys().read(source.expect(node::kind::map));
    rule result{.when = options.when, .where = source.where};
    for (const auto& topic : options.send) {
        add_once(result.topics, topic.text);
    }
    if (result.topics.empty()) {
        throw config_error(source.where, "send: name at least one topic");
    }
    return result;
}

}  // namespace

std::vector<rule> read_rules(const node& source) {
    try {
        std::vector<rule> rules;
        std::ranges::transform(source.expect(node::kind::list).items, std::back_inserter(rules),
                               read_rule);
        return rules;
    } catch (const config_error& fault) {
        throw fault.within("router");
    }
}

std::vector<option_info> rule_reference() {
    return rule_keys().info();
}

std::vector<std::string> route(const std::vector<rule>& rules, const record& item) {
    std::vector<std::string> topics;
    for (const auto& each : rules) {
        const auto answer = each.when.test(item);
        if (answer == truth::no) {
            continue;
        }
        if (answer == truth::unknown && item.op == operation::patch) {
            throw bad_input(fmt::format(
                "the patch to \"{}\" cannot be routed: the rule \"{}\" asks about an attribute "
                "that it does not carry; add that attribute, or send a put",
                excerpt(item.id), each.when.text()));
        }
        for (const auto& topic : each.topics) {
            add_once(topics, topic);
        }
        if (answer == truth::yes) {
            break;
        }
    }
    if (topics.empty()) {
        throw bad_input(fmt::format(R"(no router rule matches the record "{}" from source "{}")",
                                    excerpt(item.id), excerpt(item.source)));
    }
    return topics;
}

}  // namespace penstock
