#pragma once

#include <string>
#include <vector>

#include "pipeline/plan.hpp"
#include "router/rules.hpp"

namespace penstock {

/// Follows each record from `register` to its gates. Fills in every plan's `wiring` and the derived
/// members of its steps, and adds the relays. Throws config_error for a set-up that cannot keep the
/// promises, and appends warnings. Each pipeline must come before those that read what it writes.
void wire_gates(std::vector<pipeline_plan>& pipelines, const std::vector<rule>& rules,
                std::vector<std::string>& warnings);

}  // namespace penstock
