#include "router/offset_set.hpp"

#include <gtest/gtest.h>

namespace penstock {
namespace {

TEST(offset_set, counts_within_any_bounds) {
    offset_set offsets;
    offsets.add(4000, 9000);
    offsets.add(8999, 9001);
    EXPECT_EQ(offsets.count(0, 20'000), 5001);
    EXPECT_EQ(offsets.count(4095, 4097), 2);
    EXPECT_EQ(offsets.count(9000, 9000), 0);
    EXPECT_EQ(offsets.count(0, 4000), 0);
}

TEST(offset_set, finds_the_next_gap) {
    offset_set offsets;
    offsets.add(1, 5000);
    EXPECT_EQ(offsets.next_missing(0), 0);
    EXPECT_EQ(offsets.next_missing(1), 5000);
}

TEST(offset_set, forgets_nothing_from_the_given_offset_on) {
    offset_set offsets;
    offsets.add(0, 10'000);
    offsets.forget_before(5000);
    EXPECT_FALSE(offsets.contains(0));
    EXPECT_EQ(offsets.count(5000, 10'000), 5000);
}

}  // namespace
}  // namespace penstock
