#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/options/yaml.hpp"
#include "record/text.hpp"
#include "tests/simulation/world.hpp"

/// Runs the real runtime, relay and gate through seeded random schedules, and checks the five
/// promises. PENSTOCK_SEED=N replays one seed, and PENSTOCK_SEEDS=N runs that many.
namespace penstock::simulation {
namespace {

using ::testing::HasSubstr;

#ifdef NDEBUG
constexpr unsigned usual_seeds = 10'000;
#else
constexpr unsigned usual_seeds = 200;
#endif

std::optional<unsigned> setting(const std::string& name) {
    return parse_integer(environment_variable(name).value_or(""));
}

/// The first promise that a seed breaks, and how to replay it; empty if none does.
std::string first_fault(unsigned seeds, sabotage flaw, void (world::*run)() = &world::run) {
    log::set_level(log::level::error);
    const auto only = flaw == sabotage::none ? setting("PENSTOCK_SEED") : std::nullopt;
    for (auto seed = only.value_or(0); seed <= only.value_or(seeds - 1); ++seed) {
        world own(seed, flaw);
        try {
            (own.*run)();
        } catch (const std::exception& fault) {
            return fmt::format("{}\nreplay it with PENSTOCK_SEED={}\n{}", fault.what(), seed,
                               own.rules().yaml());
        }
    }
    return "";
}

unsigned seeds() {
    return setting("PENSTOCK_SEEDS").value_or(usual_seeds);
}

TEST(simulation, keeps_the_promises_through_every_kind_of_fault) {
    const auto fault = first_fault(seeds(), sabotage::none);
    EXPECT_TRUE(fault.empty()) << fault;
}

TEST(simulation, lets_no_restless_id_starve) {
    const auto fault =
        first_fault(1 + seeds() / 100, sabotage::none, &world::run_with_a_restless_id);
    EXPECT_TRUE(fault.empty()) << fault;
}

TEST(simulation, notices_when_there_is_no_mark) {
    EXPECT_THAT(first_fault(1000, sabotage::no_mark), HasSubstr("went back"));
}

TEST(simulation, notices_when_there_is_no_exclusivity) {
    EXPECT_THAT(first_fault(1000, sabotage::no_exclusivity), HasSubstr("went back"));
}

TEST(simulation, notices_when_there_is_no_fence) {
    EXPECT_THAT(first_fault(1000, sabotage::no_fence), HasSubstr("went back"));
}

TEST(simulation, notices_when_orphans_are_not_removed) {
    EXPECT_THAT(first_fault(1000, sabotage::no_orphan_removal), HasSubstr("remains"));
}

}  // namespace
}  // namespace penstock::simulation
