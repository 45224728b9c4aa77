#include "pipeline/topology.hpp"

#include <algorithm>
#include <set>

#include <absl/strings/str_join.h>
#include <fmt/core.h>

namespace penstock {
namespace {

using plans = std::vector<pipeline_plan>;

bool publishes_to(const pipeline_plan& pipeline, const std::string& topic) {
    return std::ranges::any_of(
        pipeline.steps, [&](const step_plan& step) { return step.stage.publishes == topic; });
}

bool is_published(const plans& pipelines, const std::string& topic) {
    return std::ranges::any_of(pipelines,
                               [&](const auto& each) { return publishes_to(each, topic); });
}

bool is_routed(const std::vector<rule>& rules, const std::string& topic) {
    return std::ranges::any_of(
        rules, [&](const rule& each) { return std::ranges::count(each.topics, topic) > 0; });
}

std::string about(const pipeline_plan& pipeline, std::string_view text) {
    return fmt::format("pipeline \"{}\": {}", pipeline.name, text);
}

/// A depth-first walk against the flow, so that a pipeline is placed after all that feed it.
class sorter {
public:
    explicit sorter(const plans& pipelines) : pipelines_(pipelines) {}

    plans sorted() {
        for (const auto& each : pipelines_) {
            place(each);
        }
        return std::move(sorted_);
    }

private:
    void place(const pipeline_plan& pipeline) {
        if (std::ranges::count(sorted_, pipeline.name, &pipeline_plan::name) > 0) {
            return;
        }
        trail_.push_back(pipeline.topic);
        for (const auto& feeder : pipelines_) {
            if (publishes_to(feeder, pipeline.topic)) {
                refuse_cycle(feeder);
                place(feeder);
            }
        }
        trail_.pop_back();
        sorted_.push_back(pipeline);
    }

    void refuse_cycle(const pipeline_plan& feeder) const {
        const auto start = std::ranges::find(trail_, feeder.topic);
        if (start == trail_.end()) {
            return;
        }
        const auto step = std::ranges::find(feeder.steps, trail_.back(),
                                            [](const auto& each) { return each.stage.publishes; });
        const auto loop = absl::StrJoin(trail_.rbegin(), std::reverse_iterator(start), " -> ");
        throw config_error(step->where,
                           about(feeder, fmt::format("the topics form a cycle, {} -> {}; publish "
                                                     "to a topic that does not lead back",
                                                     feeder.topic, loop)));
    }

    const plans& pipelines_;
    plans sorted_;
    std::vector<std::string> trail_;
};

/// Needs sorted pipelines.
void check_registration(const plans& pipelines, const std::vector<rule>& rules) {
    std::set<std::string> unregistered;
    for (const auto& pipeline : pipelines) {
        bool registered = is_published(pipelines, pipeline.topic) &&
                          !is_routed(rules, pipeline.topic) &&
                          !unregistered.contains(pipeline.topic);
        for (const auto& step : pipeline.steps) {
            registered = registered || step.type == step_plan::kind::registration;
            if (!registered && step.type == step_plan::kind::gate) {
                throw config_error(
                    step.where,
                    about(pipeline, fmt::format(R"(records from topic "{}" can reach "resequence" )"
                                                R"(without "register"; add "- register" as the )"
                                                "first stage",
                                                pipeline.topic)));
            }
            if (!registered) {
                unregistered.insert(step.stage.publishes);
            }
        }
    }
}

/// Needs sorted pipelines.
void find_gate_feeders(plans& pipelines) {
    std::set<std::string> gated;
    for (auto pipeline = pipelines.rbegin(); pipeline != pipelines.rend(); ++pipeline) {
        for (auto& step : pipeline->steps) {
            step.feeds_gate = gated.contains(step.stage.publishes);
            if (step.feeds_gate || step.type == step_plan::kind::gate) {
                gated.insert(pipeline->topic);
            }
        }
    }
}

void warn_of_open_target(const pipeline_plan& pipeline, std::vector<std::string>& warnings) {
    const auto gate = std::ranges::find(pipeline.steps, step_plan::kind::gate, &step_plan::type);
    const auto open = std::find_if(pipeline.steps.begin(), gate, [](const step_plan& step) {
        return step.stage.is_target && !step.feeds_gate;
    });
    if (open != gate && pipeline.concurrency != 1) {
        warnings.push_back(fmt::format(
            R"({}: pipeline "{}": records reach the target "{}" concurrently with no )"
            R"("resequence" before it, so an older version can overwrite a newer one; add )"
            R"("register" and "resequence", or set "concurrency: 1")",
            open->where.text(), pipeline.name, open->name));
    }
}

void warn_of_unread_topics(const plans& pipelines, const std::vector<rule>& rules,
                           std::vector<std::string>& warnings) {
    std::vector<std::string> read;
    std::ranges::transform(pipelines, std::back_inserter(read), &pipeline_plan::topic);
    for (const auto& each : rules) {
        for (const auto& topic : each.topics) {
            if (!read.empty() && std::ranges::count(read, topic) == 0) {
                warnings.push_back(fmt::format("{}: router: no pipeline here reads topic \"{}\"{}",
                                               each.where.text(), topic, suggest(topic, read)));
            }
        }
    }
}

void warn_of_unreachable_rule(const std::vector<rule>& rules, std::vector<std::string>& warnings) {
    const auto catch_all =
        std::ranges::find_if(rules, [](const rule& each) { return each.when.text().empty(); });
    if (rules.end() - catch_all > 1) {
        warnings.push_back(fmt::format(
            R"({}: router: this rule never applies, since the one before it has no "when"; to )"
            R"(send to several topics, give "send" a list)",
            std::next(catch_all)->where.text()));
    }
}

}  // namespace

std::vector<rule> default_rules(const std::vector<pipeline_plan>& pipelines) {
    std::set<std::string> topics;
    for (const auto& each : pipelines) {
        if (!is_published(pipelines, each.topic)) {
            topics.insert(each.topic);
        }
    }
    return {{.topics = {topics.begin(), topics.end()}}};
}

std::vector<std::string> check_topology(std::vector<pipeline_plan>& pipelines,
                                        const std::vector<rule>& rules) {
    pipelines = sorter(pipelines).sorted();
    check_registration(pipelines, rules);
    find_gate_feeders(pipelines);

    std::vector<std::string> warnings;
    warn_of_unread_topics(pipelines, rules, warnings);
    warn_of_unreachable_rule(rules, warnings);
    for (const auto& each : pipelines) {
        warn_of_open_target(each, warnings);
    }
    return warnings;
}

}  // namespace penstock
