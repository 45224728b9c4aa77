#include "pipeline/topology.hpp"

#include <algorithm>
#include <set>

#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include "pipeline/inflow.hpp"
#include "pipeline/wiring.hpp"

namespace penstock {
namespace {

using plans = std::vector<pipeline_plan>;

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
            if (feeder.writes(pipeline.topic)) {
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
        const auto step = std::ranges::find_if(feeder.steps, [&](const auto& each) {
            return std::ranges::count(each.topics_written(), trail_.back()) > 0;
        });
        const auto loop = absl::StrJoin(trail_.rbegin(), std::reverse_iterator(start), " -> ");
        throw feeder.error(step->where, fmt::format("the topics form a cycle, {} -> {}; publish "
                                                    "to a topic that does not lead back",
                                                    feeder.topic, loop));
    }

    const plans& pipelines_;
    plans sorted_;
    std::vector<std::string> trail_;
};

/// What Penstock writes is in its own form, which such a pipeline would misread.
void keep_off_foreign_topics(const plans& pipelines, const std::vector<rule>& rules) {
    for (const auto& each : pipelines) {
        const auto sends = [&](const rule& own) {
            return std::ranges::count(own.topics, each.topic) > 0;
        };
        if (each.foreign &&
            (std::ranges::any_of(rules, sends) || is_published(pipelines, each.topic))) {
            throw each.error(
                each.where,
                fmt::format(R"("format" is for another producer's topic, but Penstock writes to )"
                            R"("{}" too; send its own records to another)",
                            each.topic));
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
        if (!is_published(pipelines, each.topic) && !each.foreign) {
            topics.insert(each.topic);
        }
    }
    return {{.topics = {topics.begin(), topics.end()}}};
}

std::vector<std::string> check_topology(std::vector<pipeline_plan>& pipelines,
                                        const std::vector<rule>& rules) {
    for (auto each = pipelines.begin(); each != pipelines.end(); ++each) {
        if (std::ranges::count(pipelines.begin(), each, each->name, &pipeline_plan::name) > 0) {
            throw each->error(each->where,
                              "a pipeline and a branch both have this name; rename one");
        }
    }
    keep_off_foreign_topics(pipelines, rules);
    pipelines = sorter(pipelines).sorted();
    std::vector<std::string> warnings;
    wire_gates(pipelines, rules, warnings);
    warn_of_unread_topics(pipelines, rules, warnings);
    warn_of_unreachable_rule(rules, warnings);
    for (const auto& each : pipelines) {
        warn_of_open_target(each, warnings);
    }
    return warnings;
}

}  // namespace penstock
