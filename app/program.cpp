#include "app/program.hpp"

#ifdef PENSTOCK_MIMALLOC
#include <mimalloc.h>
#endif

#include <cstdlib>
#include <exception>
#include <stdexcept>

#include <fmt/core.h>

#include "app/command_line.hpp"
#include "platform/log.hpp"
#include "stages/builtin_stages.hpp"

namespace penstock {
namespace {

/// The standard handler writes to standard error itself, and not in the form of the log.
[[noreturn]] void log_and_abort() {
    try {
        if (const auto cause = std::current_exception()) {
            std::rethrow_exception(cause);
        }
        log::error("aborting on an internal error");
    } catch (const std::exception& fault) {
        log::error("aborting on an internal error: {}", fault.what());
    } catch (...) {
        log::error("aborting on an unknown exception");
    }
    std::abort();
}

}  // namespace

int run_program(int argc, const char* const* argv, const std::vector<stage_spec>& own_stages) {
#ifdef PENSTOCK_MIMALLOC
    // By default freed memory goes back to the kernel so soon that each batch faults it in again.
    constexpr long milliseconds = 500;
    mi_option_set(mi_option_decommit_delay, milliseconds);
#endif
    std::set_terminate(log_and_abort);
    try {
        add_stages(own_stages);
    } catch (const std::invalid_argument& fault) {
        fmt::print(stderr, "penstock: {}\n", fault.what());
        return static_cast<int>(exit_code::failure);
    }
    return static_cast<int>(run_command_line(argc, argv));
}

}  // namespace penstock
