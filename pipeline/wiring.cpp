#include "pipeline/wiring.hpp"

#include <algorithm>
#include <map>
#include <ranges>
#include <set>

#include <fmt/core.h>

#include "pipeline/inflow.hpp"

namespace penstock {
namespace {

using plans = std::vector<pipeline_plan>;
using kind = step_plan::kind;
using names = std::set<std::string>;

/// What lies ahead of a record at some step, or in some topic.
struct outlook {
    names gates;
    /// Those of the gates that it is sure to come to, with the version that it has now.
    names sure_gates;
    bool aggregates = false;
    bool adds_gates = false;
    /// Some reader or target wants every version.
    bool wants_all = false;

    void add(const outlook& more) {
        gates.insert(more.gates.begin(), more.gates.end());
        sure_gates.insert(more.sure_gates.begin(), more.sure_gates.end());
        aggregates = aggregates || more.aggregates;
        adds_gates = adds_gates || more.adds_gates;
        wants_all = wants_all || more.wants_all;
    }
};

pipeline_plan* find_gate(plans& pipelines, const std::string& name) {
    const auto found = std::ranges::find(pipelines, name, &pipeline_plan::name);
    return found != pipelines.end() && found->gate ? &*found : nullptr;
}

/// Walks the pipelines against the flow.
class lookahead {
public:
    explicit lookahead(plans& pipelines) : pipelines_(pipelines) {
        for (auto& each : std::views::reverse(pipelines)) {
            walk(each);
        }
    }

    /// From the start of a pipeline.
    const outlook& of(const pipeline_plan& pipeline) { return by_pipeline_[pipeline.name]; }

private:
    void walk(pipeline_plan& pipeline) {
        outlook ahead;
        for (auto& step : std::views::reverse(pipeline.steps)) {
            if (step.type == kind::gate && pipeline.gate) {
                ahead.gates.insert(pipeline.name);
                ahead.sure_gates = {pipeline.name};
                ahead.aggregates = false;
                ahead.wants_all = pipeline.gate->mode == resequence_mode::ordered;
            } else if (step.stage.is_target) {
                look_past_target(step, ahead);
            }
            ahead.aggregates = ahead.aggregates || step.type == kind::aggregation;
            step.carries_parent = step.stage.splits && ahead.aggregates;
            ahead.adds_gates =
                ahead.adds_gates || (step.type == kind::registration && !step.gates.empty());
            check_names(pipeline, step, ahead);
        }
        by_pipeline_[pipeline.name] = ahead;
        if (const auto& own = pipeline.registration; own && !only_adds_gates(*own)) {
            ahead.sure_gates.clear();
            ahead.wants_all = ahead.wants_all || !own->seq.empty() || !own->unversioned.empty();
        }
        ahead.wants_all = ahead.wants_all || ahead.gates.empty();
        by_topic_[pipeline.topic].add(ahead);
    }

    void look_past_target(step_plan& step, outlook& ahead) {
        auto beyond = by_topic_[step.stage.publishes];
        step.feeds_gate = !beyond.gates.empty();
        beyond.wants_all = beyond.wants_all || !step.feeds_gate;
        if (!step.options.when.text().empty()) {
            beyond.sure_gates.clear();
        }
        ahead.add(beyond);
    }

    void check_names(const pipeline_plan& pipeline, const step_plan& step, const outlook& ahead) {
        if (step.type == kind::unregistration && step.gates.empty() && ahead.adds_gates) {
            throw pipeline.error(
                step.where,
                R"(without "gates", "unregister" drops the record's content, which a later "register" cannot undo; name the gates)");
        }
        std::vector<std::string> known;
        for (const auto& each : pipelines_) {
            if (each.gate) {
                known.push_back(each.name);
            }
        }
        for (const auto& name : step.gates) {
            if (std::ranges::count(known, name) == 0) {
                throw pipeline.error(step.where, fmt::format(R"(no pipeline "{}" has a gate{})",
                                                             name, suggest(name, known)));
            }
            // Branches that share their pipeline's `register` name each other.
            if (!ahead.gates.contains(name) && !is_mirror(pipeline) &&
                find_gate(pipelines_, name)->topic != pipeline.topic) {
                throw pipeline.error(
                    step.where,
                    fmt::format(R"(its records do not reach the gate of "{}"; only a mirror, with )"
                                R"("register" as its one stage, can name such a gate)",
                                name));
            }
        }
    }

    plans& pipelines_;
    std::map<std::string, outlook> by_topic_;
    std::map<std::string, outlook> by_pipeline_;
};

void announce(pipeline_plan& from, pipeline_plan& to) {
    if (to.gate && to.gate->registration_timeout > duration::zero() && &from != &to) {
        from.wiring.announces.push_back({to.name, to.gate->registration_timeout});
        to.wiring.is_announced = true;
    }
}

/// A gate drops a version for a newer one that its mirror has seen, so the gate must get all of
/// those.
void wire_mirror(pipeline_plan& mirror, pipeline_plan& gated, const plans& pipelines,
                 const std::vector<rule>& rules) {
    const auto sends = [](const rule& each, const std::string& topic) {
        return std::ranges::count(each.topics, topic) > 0;
    };
    if (is_published(pipelines, mirror.topic) || std::ranges::any_of(rules, [&](const rule& each) {
            return sends(each, mirror.topic) && !sends(each, gated.topic);
        })) {
        throw mirror.error(mirror.steps.front().where,
                           fmt::format(R"(it would register records that never come to "{}"; let )"
                                       R"(only the router write "{}", with "send: [{}, {}]")",
                                       gated.name, mirror.topic, gated.topic, mirror.topic));
    }
    if (gated.registration) {
        throw mirror.error(
            mirror.steps.front().where,
            fmt::format(R"(the records of "{}" register elsewhere already; remove one "register")",
                        gated.name));
    }
    gated.registration = mirror.registration;
    announce(mirror, gated);
}

void add_relay(pipeline_plan& pipeline, const outlook& ahead) {
    auto& steps = pipeline.steps;
    const auto feeder = std::ranges::find_if(steps, &step_plan::feeds_gate);
    if (feeder == steps.end() ||
        std::ranges::find(steps.begin(), feeder, kind::gate, &step_plan::type) != feeder) {
        return;
    }
    if (pipeline.gate) {
        throw pipeline.error(
            feeder->where,
            R"(it publishes to another gate before its own "resequence", which would )"
            R"(drop versions for both; give each gate a "branch")");
    }
    steps.insert(feeder, {.type = kind::relay, .name = feeder->name, .where = feeder->where});
    pipeline.wiring.relays = true;
    pipeline.wiring.may_skip = !ahead.wants_all;
}

void wire_registration(pipeline_plan& pipeline, const outlook& ahead, plans& pipelines) {
    const auto step = std::ranges::find(pipeline.steps, kind::registration, &step_plan::type);
    if (!pipeline.registration || step == pipeline.steps.end()) {
        return;
    }
    if (!step->options.when.text().empty()) {
        throw pipeline.error(
            step->where,
            R"(every record needs a version, so the first "register" takes no "when"; )"
            R"(use "unregister" for the others)");
    }
    if (!step->gates.empty()) {
        std::ranges::copy_if(
            ahead.gates, std::back_inserter(step->left_out),
            [&](const auto& name) { return std::ranges::count(step->gates, name) == 0; });
    }
    for (const auto& name : ahead.sure_gates) {
        announce(pipeline, *find_gate(pipelines, name));
    }
}

}  // namespace

void wire_gates(plans& pipelines, const std::vector<rule>& rules,
                std::vector<std::string>& warnings) {
    lookahead ahead(pipelines);
    for (auto& each : pipelines) {
        add_relay(each, ahead.of(each));
        if (is_mirror(each)) {
            each.wiring.is_mirror = true;
            for (const auto& name : each.steps.front().gates) {
                wire_mirror(each, *find_gate(pipelines, name), pipelines, rules);
            }
        }
    }
    follow_inflow(pipelines, rules, warnings);
    for (auto& each : pipelines) {
        wire_registration(each, ahead.of(each), pipelines);
    }
}

}  // namespace penstock
