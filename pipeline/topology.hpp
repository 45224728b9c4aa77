#pragma once

#include <string>
#include <vector>

#include "pipeline/plan.hpp"
#include "router/rules.hpp"

/// How pipelines connect through topics.
namespace penstock {

/// The rules of a configuration that has no `router`: everything goes to each topic that a
/// pipeline reads and none writes.
std::vector<rule> default_rules(const std::vector<pipeline_plan>& pipelines);

/// Sorts `pipelines` so that each comes before those that read what it publishes, and wires
/// their gates. Throws config_error for a cycle, or for a set-up that cannot keep the promises.
/// Returns warnings about what runs but is probably not meant, as `file:line:column:`
/// and a text.
std::vector<std::string> check_topology(std::vector<pipeline_plan>& pipelines,
                                        const std::vector<rule>& rules);

}  // namespace penstock
