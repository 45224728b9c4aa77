#pragma once

#include <map>
#include <string>
#include <vector>

#include "app/cases/suite.hpp"
#include "router/dead_letters.hpp"

namespace penstock::cases {

/// What a target's stand-in has taken.
struct target_state {
    std::vector<record> received;
    /// The attributes, by id.
    std::map<std::string, std::string> held;
};

/// What has happened in one case.
struct findings {
    /// Why it could not be run to its end; empty if it was.
    std::string fault;
    std::map<std::string, target_state> targets;
    /// Those that the case asks about.
    std::map<std::string, std::vector<record>> topics;
    std::vector<dead_letter> dead_letters;
    /// How often each of the case's stubs has answered.
    std::vector<std::size_t> stub_uses;
};

}  // namespace penstock::cases
