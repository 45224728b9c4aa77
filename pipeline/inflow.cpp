#include "pipeline/inflow.hpp"

#include <algorithm>
#include <map>
#include <set>

#include <fmt/core.h>

namespace penstock {
namespace {

using kind = step_plan::kind;

/// One way by which records come, keeping the order of each id.
struct way {
    /// The topics that they were first written to.
    std::set<std::string> entries;
    /// They may have been filtered or split since this way parted from another.
    bool alters = false;
};

struct inflow {
    std::vector<way> ways;
    bool is_registered = true;
    bool has_parts = false;
    /// Children that have passed a gate, and are now records like any other.
    bool has_children = false;

    void add(const inflow& more) {
        // More ways than this show nothing new, and forks can double them at each topic.
        constexpr std::size_t most_ways = 200;
        ways.insert(ways.end(), more.ways.begin(), more.ways.end());
        ways.resize(std::min(ways.size(), most_ways));
        is_registered = is_registered && more.is_registered;
        has_parts = has_parts || more.has_parts;
        has_children = has_children || more.has_children;
    }

    way joined() const {
        way all;
        for (const auto& each : ways) {
            all.entries.insert(each.entries.begin(), each.entries.end());
            all.alters = all.alters || each.alters;
        }
        return all;
    }
};

/// What two ways can have in common. Other producers are trusted to keep each id to one topic.
enum class overlap : std::uint8_t { nothing, deletes_without_source, ids, records };

bool sends_to(const rule& own, const way& to) {
    return std::ranges::any_of(own.topics,
                               [&](const auto& topic) { return to.entries.contains(topic); });
}

overlap overlap_of(const way& a, const way& b, const std::vector<rule>& rules) {
    if (std::ranges::any_of(a.entries,
                            [&](const auto& topic) { return b.entries.contains(topic); }) ||
        std::ranges::any_of(
            rules, [&](const rule& own) { return sends_to(own, a) && sends_to(own, b); })) {
        return overlap::records;
    }
    auto found = overlap::nothing;
    for (auto first = rules.begin(); first != rules.end(); ++first) {
        const auto is_other = [&](const rule& later) {
            return (sends_to(*first, a) && sends_to(later, b)) ||
                   (sends_to(*first, b) && sends_to(later, a));
        };
        if (!first->when.asks_only_about({"id"}) && std::any_of(first + 1, rules.end(), is_other)) {
            found = std::max(found, first->when.asks_only_about({"id", "source"})
                                        ? overlap::deletes_without_source
                                        : overlap::ids);
        }
    }
    return found;
}

class follower {
public:
    follower(const std::vector<pipeline_plan>& pipelines, const std::vector<rule>& rules,
             std::vector<std::string>& warnings)
        : pipelines_(pipelines), rules_(rules), warnings_(warnings) {}

    void follow(pipeline_plan& pipeline) {
        auto flow = by_topic_[pipeline.topic];
        const way direct{{pipeline.topic}};
        if (!is_published(pipelines_, pipeline.topic) ||
            std::ranges::any_of(rules_, [&](const rule& own) { return sends_to(own, direct); })) {
            flow.add({.ways = {direct}, .is_registered = false});
        }
        if (flow.is_registered && pipeline.registration &&
            only_adds_gates(*pipeline.registration)) {
            pipeline.registration.reset();
        }
        pipeline.wiring.expects_registered = flow.is_registered && !pipeline.registration;
        if (flow.has_parts && pipeline.registration) {
            throw pipeline.error(
                pipeline.where,
                R"(children take their root's version, so "register" belongs before )"
                "the split, in the earlier pipeline");
        }
        // A mirror has registered for a pipeline that has no such stage.
        flow.is_registered =
            flow.is_registered ||
            (pipeline.registration &&
             std::ranges::count(pipeline.steps, kind::registration, &step_plan::type) == 0);

        const auto read = flow;
        bool is_past_order = false;
        for (const auto& step : pipeline.steps) {
            check_trees(pipeline, step, flow, read.has_parts, is_past_order);
            if (step.stage.selects && pipeline.gate && is_past_order) {
                warnings_.emplace_back(
                    pipeline
                        .error(
                            step.where,
                            R"(a filter after "resequence" leaves earlier versions in the target; move it before)")
                        .what());
            }
            is_past_order = is_past_order || step.type == kind::gate || step.type == kind::relay;
            pass_step(pipeline, step, flow, read);
            for (const auto& topic : step.reroutes) {
                by_topic_[topic].add({read.ways, false, read.has_parts});
            }
        }
    }

private:
    void pass_step(pipeline_plan& pipeline, const step_plan& step, inflow& flow,
                   const inflow& read) {
        flow.is_registered = flow.is_registered || step.type == kind::registration;
        flow.has_parts = step.stage.splits || (flow.has_parts && step.type != kind::aggregation);
        const bool alters =
            step.stage.splits || step.stage.selects || step.type == kind::unregistration;
        const bool forks = step.type == kind::relay &&
                           std::ranges::count(pipeline.steps, true, &step_plan::feeds_gate) > 1;
        for (auto& each : flow.ways) {
            each.alters = (each.alters || alters) && !forks;
        }
        if (step.type == kind::gate && pipeline.gate) {
            check_gate(pipeline, *pipeline.gate, step.where, {read.ways, flow.is_registered});
            flow = {.ways = {flow.joined()}, .has_children = flow.has_children || flow.has_parts};
        } else if (!step.stage.publishes.empty()) {
            by_topic_[step.stage.publishes].add(flow);
        } else if (step.stage.is_target) {
            check_target(pipeline, step, flow);
        }
    }

    static void check_trees(const pipeline_plan& pipeline, const step_plan& step,
                            const inflow& flow, bool reads_parts, bool is_past_order) {
        const auto refuse_if = [&](bool is_wrong, std::string_view cause) {
            if (is_wrong) {
                throw pipeline.error(step.where, fmt::format(R"("{}" {})", step.name, cause));
            }
        };
        const bool aggregates = step.type == kind::aggregation;
        refuse_if(
            is_past_order && (step.stage.splits || aggregates),
            R"(must come before "resequence" and any "publish" that leads to one, so that old children are deleted)");
        refuse_if(step.stage.splits && flow.has_children,
                  "would give its children the ids of those that an earlier gate has released; "
                  "split before that gate");
        refuse_if(aggregates && !flow.has_parts,
                  R"(has nothing to join; put "split" or "chunk" before it)");
        refuse_if(
            aggregates && reads_parts && !pipeline.gate,
            R"(joins trees from another pipeline, which needs a ledger; add "resequence" after it)");
        refuse_if(
            flow.has_parts && step.feeds_gate && !step.options.when.text().empty(),
            R"(with "when" would leave the gate waiting for the children that skip it; use "filter")");
        refuse_if(step.type == kind::gate && pipeline.gate &&
                      pipeline.gate->ledger == ledger_kind::memory &&
                      (flow.has_parts || reads_parts),
                  R"(would forget at a restart which children to delete; remove "ledger: memory")");
    }

    void check_gate(pipeline_plan& pipeline, const resequence_options& gate, const location& where,
                    const inflow& flow) const {
        const auto refuse_if = [&](bool is_wrong, std::string_view cause) {
            if (is_wrong) {
                throw pipeline.error(where, cause);
            }
        };
        refuse_if(
            !flow.is_registered,
            fmt::format(R"(records from topic "{}" can reach "resequence" without "register"; )"
                        R"(add "- register" as the first stage)",
                        pipeline.topic));
        for (auto a = flow.ways.begin(); a != flow.ways.end(); ++a) {
            for (auto b = flow.ways.begin(); b != a; ++b) {
                const auto shared = overlap_of(*a, *b, rules_);
                pipeline.wiring.merges = pipeline.wiring.merges || shared >= overlap::ids;
                pipeline.wiring.merges_sources =
                    pipeline.wiring.merges_sources || shared == overlap::deletes_without_source;
                refuse_if((a->alters || b->alters) && shared == overlap::records,
                          "one version can come by two ways, and be filtered or split on only one; "
                          "do that before the ways part, or after they meet");
            }
        }
        const bool takes_strangers = pipeline.wiring.expects_registered &&
                                     gate.on_unregistered.action == recourse::kind::pass;
        refuse_if(
            (pipeline.wiring.merges || takes_strangers) && gate.mode == resequence_mode::ordered,
            R"(the versions of an id can come by several ways, so "mode: ordered" cannot know )"
            "which to wait for; let them take one way");
        refuse_if(pipeline.wiring.merges && gate.on_missing_version &&
                      gate.on_missing_version->action == recourse::kind::pass,
                  "the versions of an id can come by several ways, so only a seq can order them; "
                  R"(remove "on_missing_version: pass")");
    }

    void check_target(const pipeline_plan& pipeline, const step_plan& step, const inflow& flow) {
        const auto warn = [&](std::string_view cause) {
            warnings_.emplace_back(pipeline.error(step.where, cause).what());
        };
        if (flow.has_parts) {
            warn(fmt::format(R"(children reach the target "{}" with no "resequence" before it, so )"
                             "those that a new version lacks are never deleted",
                             step.name));
        }
        const auto [first, last] = writers_.equal_range(step.stage.destination);
        const auto rival = std::find_if(first, last, [&](const auto& each) {
            return each.second.first != pipeline.name &&
                   overlap_of(each.second.second, flow.joined(), rules_) >= overlap::ids;
        });
        if (rival != last && !step.stage.destination.empty()) {
            const auto& other = rival->second.second;
            if ((other.alters || flow.joined().alters) &&
                overlap_of(other, flow.joined(), rules_) == overlap::records) {
                throw pipeline.error(
                    step.where,
                    fmt::format(
                        R"(pipeline "{}" writes the same records to {}, so one would delete what the other )"
                        R"(has written; use one gate, with "when" on the stages before it)",
                        rival->second.first, step.stage.destination));
            }
            warn(fmt::format(
                R"(pipeline "{}" writes the same ids to {}, so without a seq an older )"
                "version can overwrite a newer one; publish both to one topic, with one gate",
                rival->second.first, step.stage.destination));
        }
        writers_.emplace(step.stage.destination, std::pair(pipeline.name, flow.joined()));
    }

    const std::vector<pipeline_plan>& pipelines_;
    const std::vector<rule>& rules_;
    std::vector<std::string>& warnings_;
    std::map<std::string, inflow> by_topic_;
    /// By destination: each pipeline that writes it, and where its records come from.
    std::multimap<std::string, std::pair<std::string, way>> writers_;
};

}  // namespace

bool is_published(const std::vector<pipeline_plan>& pipelines, const std::string& topic) {
    return std::ranges::any_of(pipelines, [&](const auto& each) { return each.writes(topic); });
}

bool is_mirror(const pipeline_plan& pipeline) {
    return pipeline.steps.size() == 1 && pipeline.registration &&
           !pipeline.registration->gates.empty();
}

bool only_adds_gates(const register_options& options) {
    return !options.gates.empty() && options.seq.empty() && options.unversioned.empty() &&
           !options.on_missing_version;
}

void follow_inflow(std::vector<pipeline_plan>& pipelines, const std::vector<rule>& rules,
                   std::vector<std::string>& warnings) {
    follower walker(pipelines, rules, warnings);
    for (auto& each : pipelines) {
        walker.follow(each);
    }
}

}  // namespace penstock
