#pragma once

#include <string>
#include <vector>

#include "app/exit_code.hpp"

namespace penstock::commands {

struct test_arguments {
    std::vector<std::string> files;
    /// A part of the names of the cases to run.
    std::string wanted;
    bool verbose = false;
};

exit_code test(const test_arguments& arguments, bool json);

}  // namespace penstock::commands
