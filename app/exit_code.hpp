#pragma once

#include <cstdint>

namespace penstock {

enum class exit_code : std::uint8_t {
    success = 0,
    /// It ran, and something went wrong: a refused record, a tripped guard, a locked folder.
    failure = 1,
    /// The command line or the configuration is wrong. Nothing was done.
    usage = 2,
    /// The server cannot be reached.
    unreachable = 3,
};

}  // namespace penstock
