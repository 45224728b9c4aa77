#include "context/ngsi/correlator.hpp"

#include <random>

#include <fmt/core.h>

namespace penstock::context {

std::string new_correlator() {
    thread_local auto generator = [] {
        std::random_device source;
        std::seed_seq seed{source(), source(), source(), source()};
        return std::mt19937_64(seed);
    }();
    const auto high = generator();
    const auto low = generator();
    return fmt::format("{:08x}-{:04x}-4{:03x}-{:04x}-{:012x}", high >> 32U, (high >> 16U) & 0xffffU,
                       high & 0xfffU, ((low >> 48U) & 0x3fffU) | 0x8000U, low & 0xffff'ffff'ffffU);
}

}  // namespace penstock::context
