#pragma once

#include <string>
#include <vector>

#include "pipeline/plan.hpp"

/// How cases name the stages of a configuration.
namespace penstock::cases {

/// A target that gets a stand-in. `publish` does not, since the topics are in memory.
bool is_outer_target(const step_plan& step);
/// A stage that may reach outside, and whose answers a case can give.
bool may_be_remote(const step_plan& step);

/// `PIPELINE/STAGE`, with `#2` for the second of that name in its pipeline.
std::string full_name(const pipeline_plan& pipeline, const step_plan& step);

struct named_step {
    std::string name;
    const step_plan& step;
};

/// The step, of those that `fits`, whose full name is `key`, or which alone is a stage `key`.
/// Throws config_error, which calls them `what`.
named_step find_step(const std::vector<pipeline_plan>& pipelines, const node& key,
                     bool (*fits)(const step_plan&), std::string_view what);

}  // namespace penstock::cases
