#include "context/model/values.hpp"

#include <array>

#include <gtest/gtest.h>

namespace penstock::context {
namespace {

bool same(std::string_view a, std::string_view b) {
    return same_value(json_view(a), json_view(b)) && same_value(json_view(b), json_view(a));
}

TEST(same_value, ignores_spelling_and_the_order_of_members) {
    EXPECT_TRUE(same("1.0", "1"));
    EXPECT_TRUE(same("-0", "0e5"));
    EXPECT_TRUE(same(R"("\u0061")", R"("a")"));
    EXPECT_TRUE(
        same(R"({"a":[1, {"x":1,"y":2}],"b":null})", R"({"b":null,"a":[1,{"y":2,"x":1}]})"));
}

TEST(same_value, tells_apart_what_differs_in_kind_length_order_or_last_digit) {
    EXPECT_FALSE(same("1", R"("1")"));
    EXPECT_FALSE(same("[]", "{}"));
    EXPECT_FALSE(same("[1]", "[1,1]"));
    EXPECT_FALSE(same("[1,2]", "[2,1]"));
    EXPECT_FALSE(same(R"({"a":1})", R"({"a":1,"b":null})"));
    EXPECT_FALSE(same("9007199254740993", "9007199254740992"));
}

TEST(compare_values, orders_by_kind_and_then_by_content) {
    constexpr std::array ascending{"null",
                                   "-1",
                                   "2",
                                   "10",
                                   R"("")",
                                   R"("Z")",
                                   "\"a\"",
                                   "\"é\"",
                                   "{}",
                                   R"({"a":1})",
                                   R"({"a":1,"b":1})",
                                   R"({"b":0})",
                                   R"({"a":"x"})",
                                   "[]",
                                   "[1]",
                                   "[1,0]",
                                   "[2]",
                                   "false",
                                   "true"};
    for (std::size_t i = 0; i < ascending.size(); ++i) {
        for (std::size_t j = 0; j < ascending.size(); ++j) {
            EXPECT_TRUE(compare_values(json_view(ascending.at(i)), json_view(ascending.at(j))) ==
                        (i <=> j))
                << ascending.at(i) << " and " << ascending.at(j);
        }
    }
}

}  // namespace
}  // namespace penstock::context
