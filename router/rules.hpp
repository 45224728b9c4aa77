#pragma once

#include <string>
#include <vector>

#include "platform/options/option_set.hpp"
#include "record/condition.hpp"

namespace penstock {

struct rule {
    condition when;
    std::vector<std::string> topics;
    location where;
};

/// Reads the `router` section. Throws config_error.
std::vector<rule> read_rules(const node& source);

/// For the reference: the keys of a rule.
std::vector<option_info> rule_reference();

/// The topics of the first rule that matches. A delete has no attributes to match, so it gets
/// those of every rule that could have taken its id.
///
/// Throws bad_input if there are none, or if a patch lacks what a rule asks about: a guess would
/// send it to a target that does not hold the record.
std::vector<std::string> route(const std::vector<rule>& rules, const record& item);

}  // namespace penstock
