#include "platform/store/mongo/stamp.hpp"

#include <random>

namespace penstock::mongo {

std::int64_t new_stamp() {
    thread_local auto generator = [] {
        std::random_device entropy;
        std::seed_seq seed{entropy(), entropy(), entropy(), entropy()};
        return std::mt19937_64(seed);
    }();
    return std::uniform_int_distribution<std::int64_t>(1)(generator);
}

}  // namespace penstock::mongo
