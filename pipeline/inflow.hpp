#pragma once

#include <string>
#include <vector>

#include "pipeline/plan.hpp"
#include "router/rules.hpp"

/// What can come to each step: the half of `wire_gates` that goes with the flow.
namespace penstock {

bool is_published(const std::vector<pipeline_plan>& pipelines, const std::string& topic);

/// A pipeline whose one stage registers for the gates of others.
bool is_mirror(const pipeline_plan& pipeline);

/// Whether a `register` would change only what a record owes, if that has registered before.
bool only_adds_gates(const register_options& options);

/// Sets `expects_registered` and `merges`, and refuses what a gate could not put right.
void follow_inflow(std::vector<pipeline_plan>& pipelines, const std::vector<rule>& rules,
                   std::vector<std::string>& warnings);

}  // namespace penstock
