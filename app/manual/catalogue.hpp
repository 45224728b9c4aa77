#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "platform/options/component.hpp"

/// All that a configuration can say, gathered from the declarations. The reference, the command
/// `stages` and the JSON Schema are made from this.
namespace penstock::manual {

struct section {
    /// What the schema calls it.
    std::string name;
    std::string title;
    std::vector<option_info> options;
    /// A value that is no map stands for its first option.
    bool has_short_form = true;
};

std::vector<section> sections();

struct component {
    component_info info;
    bool is_agent = false;
    /// It also takes the options of the section `step`.
    bool takes_common_options = false;
};

/// The stages, and then the agents.
std::vector<component> components();

}  // namespace penstock::manual
