#pragma once

#include <cstddef>
#include <exception>
#include <span>
#include <string_view>

#include <fmt/core.h>

namespace penstock::bench {

/// The `main` of a benchmark's program. `body` gets the `count` arguments that `usage` names.
int run_program(int argc, char** argv, std::size_t count, std::string_view usage,
                const auto& body) {
    const std::span all(argv, static_cast<std::size_t>(argc));
    if (all.size() != count + 1) {
        fmt::print(stderr, "Usage: {}\n", usage);
        return 2;
    }
    try {
        body(all.subspan(1));
        return 0;
    } catch (const std::exception& fault) {
        fmt::print(stderr, "{}: {}\n", usage.substr(0, usage.find(' ')), fault.what());
        return 1;
    }
}

}  // namespace penstock::bench
