#ifdef PENSTOCK_MIMALLOC
#include <mimalloc.h>
#endif

#include "app/command_line.hpp"

int main(int argc, char** argv) {
#ifdef PENSTOCK_MIMALLOC
    // By default freed memory goes back to the kernel so soon that each batch faults it in again.
    constexpr long milliseconds = 500;
    mi_option_set(mi_option_decommit_delay, milliseconds);
#endif
    return static_cast<int>(penstock::run_command_line(argc, argv));
}
