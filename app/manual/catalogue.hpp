#pragma once

#include <string>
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
    /// Those that it takes besides its own, and which the runtime acts on.
    std::vector<option_info> common_options;

    std::vector<option_info> all_options() const;
};

/// The stages, and then the agents.
std::vector<component> components();

}  // namespace penstock::manual
