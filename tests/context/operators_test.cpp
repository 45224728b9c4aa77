#include "context/model/operators.hpp"

#include <array>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "context/model/errors.hpp"
#include "context/model/values.hpp"
#include "platform/store/mongo/to_json.hpp"
#include "record/json_check.hpp"
#include "tests/support/mongo.hpp"

namespace penstock::context {
namespace {

/// The next value, `none`, or the status of the refusal.
std::string outcome_of(std::string_view operation, const operand_state& state) {
    try {
        return evaluate(check_json(operation), state).value_or("none");
    } catch (const refusal& fault) {
        return fmt::format("status {}", fault.status());
    } catch (const bad_input&) {
        return "status 400";
    }
}

std::string on(std::string_view value, std::string_view operation) {
    return outcome_of(operation, {.value = check_json(value)});
}

std::string on_fresh(std::string_view operation) {
    return outcome_of(operation, {.is_fresh = true});
}

std::string on_date(std::string_view value, std::string_view operation) {
    return outcome_of(operation, {.value = check_json(value), .is_date = true});
}

TEST(update_operators, are_known_by_the_name_of_a_member) {
    EXPECT_TRUE(is_operation(json_view(R"({"$inc":1})")));
    EXPECT_TRUE(is_operation(json_view(R"({"x":1,"$pullAll":[]})")));
    for (const auto* value : {R"({"$rename":"a"})", R"({"a":{"$inc":1}})", R"(["$inc"])", "{}"}) {
        EXPECT_FALSE(is_operation(json_view(value))) << value;
    }
}

TEST(update_operators, apply_only_the_first_of_several) {
    EXPECT_EQ(on("5", R"({"x":1,"$inc":1,"$mul":10})"), "6");
}

TEST(update_operators, keep_whole_numbers_exact) {
    EXPECT_EQ(on("9007199254740992", R"({"$inc":1})"), "9007199254740993");
    EXPECT_EQ(on("9007199254740993", R"({"$inc":-10.0})"), "9007199254740983");
    EXPECT_EQ(on("9223372036854775807", R"({"$mul":-10})"), "-92233720368547758070");
    EXPECT_EQ(on(std::string(34, '9'), R"({"$inc":1})"), "status 500");
    EXPECT_EQ(on(std::string(60, '9'), R"({"$mul":2})"), "status 500");
}

TEST(update_operators, calculate_fractions_in_decimal_and_round_only_long_ones) {
    EXPECT_EQ(on("0.1", R"({"$inc":0.2})"), "0.3");
    EXPECT_EQ(on("1.5e400", R"({"$inc":0.5})"), "status 500");
    EXPECT_EQ(on("100", R"({"$inc":-100.01})"), "-0.01");
    EXPECT_EQ(on("2.5", R"({"$mul":4})"), "10");
    EXPECT_EQ(on("-0.5", R"({"$mul":0.0})"), "0");
    EXPECT_EQ(on("0.3333333333333333", R"({"$mul":0.3333333333333333})"), "0.1111111111111111");
    EXPECT_EQ(on("1e3", R"({"$inc":1})"), "1001");
    EXPECT_EQ(on("1e308", R"({"$mul":10})"), "status 500");
}

TEST(update_operators, start_from_zero_or_from_empty_in_a_new_entity) {
    EXPECT_EQ(on_fresh(R"({"$inc":4})"), "4");
    EXPECT_EQ(on_fresh(R"({"$mul":1000})"), "0");
    EXPECT_EQ(on_fresh(R"({"$min":3})"), "0");
    EXPECT_EQ(on_fresh(R"({"$min":-3})"), "-3");
    EXPECT_EQ(on_fresh(R"({"$max":-3})"), "0");
    EXPECT_EQ(on_fresh(R"({"$push":4})"), "[4]");
    EXPECT_EQ(on_fresh(R"({"$addToSet":4})"), "[4]");
    EXPECT_EQ(on_fresh(R"({"$unset":{"Y":1},"$set":{"X":1}})"), R"({"X":1})");
    EXPECT_EQ(outcome_of(R"({"$inc":4})", {.value = json_view("7"), .is_fresh = true}), "4");
    for (const auto* removal : {R"({"$pull":1})", R"({"$pullAll":1})", R"({"$unset":1})"}) {
        EXPECT_EQ(on_fresh(removal), "none") << removal;
    }
}

TEST(update_operators, set_and_unset_members_and_leave_the_others) {
    const auto* before = R"({"X":1,"Y":2})";
    EXPECT_EQ(on(before, R"({"$set":{"Z":30,"X":null}})"), R"({"X":null,"Y":2,"Z":30})");
    EXPECT_EQ(on(before, R"({"$set":{"a.b":1}})"), R"({"X":1,"Y":2,"a.b":1})");
    EXPECT_EQ(on(before, R"({"$set":"foo"})"), R"("foo")");
    EXPECT_EQ(on(before, R"({"$unset":{"X":null,"Q":1}})"), R"({"Y":2})");
    EXPECT_EQ(on(before, R"({"$unset":"X"})"), before);
    EXPECT_EQ(on(before, R"({"$set":{"Y":20},"$unset":{"X":1}})"), R"({"Y":20})");
    EXPECT_EQ(outcome_of(R"({"$set":{"X":1}})", {}), R"({"X":1})");
    EXPECT_EQ(outcome_of(R"({"$unset":{"X":1}})", {}), "none");
    EXPECT_EQ(on("5", R"({"$unset":{"X":1}})"), "5");
}

TEST(update_operators, refuse_to_set_a_member_that_they_unset_or_one_of_no_object) {
    EXPECT_EQ(on("{}", R"({"$set":{"X":20},"$unset":{"X":1}})"), "status 500");
    EXPECT_EQ(on("{}", R"({"$set":5,"$unset":{"X":1}})"), "status 500");
    EXPECT_EQ(on(R"("foo")", R"({"$set":{"X":20}})"), "status 500");
}

TEST(update_operators, compare_dates_by_their_time) {
    const auto* noon = R"("2030-05-01T12:00:00.000Z")";
    EXPECT_EQ(on_date(noon, R"({"$max":"2030-05-01T13:00+02"})"), noon);
    EXPECT_EQ(on_date(noon, R"({"$min":"2030-05-01T13:00+02"})"), R"("2030-05-01T11:00:00.000Z")");
    EXPECT_EQ(on_date("null", R"({"$max":"2030-05-01T12"})"), noon);
    EXPECT_EQ(on_date(R"("text")", R"({"$max":"2030-05-01T12"})"), noon);
    EXPECT_EQ(on_date("null", R"({"$set":"2030-05-01T12"})"), noon);
    EXPECT_EQ(outcome_of(R"({"$min":"2030-05-01T12"})", {.is_date = true}), noon);
    EXPECT_EQ(outcome_of(R"({"$min":"2030-05-01T12"})", {.is_fresh = true, .is_date = true}),
              R"("1970-01-01T00:00:00.000Z")");
}

TEST(update_operators, never_leave_a_date_with_another_kind_of_value) {
    for (const auto* operation : {R"({"$min":"soon"})", R"({"$max":5})", R"({"$inc":1})",
                                  R"({"$set":{"a":1}})", R"({"$max":"2030-05-01","x":1})"}) {
        EXPECT_EQ(on_date(R"("2030-05-01T12:00:00.000Z")", operation), "status 400") << operation;
    }
}

TEST(update_operators, pull_by_no_condition_that_they_do_not_know) {
    EXPECT_EQ(on("[1]", R"({"$pull":{"$where":"true"}})"), "status 500");
}

/// What the server makes of a value, which is empty for none, in the form of `outcome_of`.
std::string in_mongodb(testing::mongo_database& database, std::string_view value,
                       std::string_view name, std::string_view argument) {
    const auto bson = [](const std::string& json) { return mongo::from_json(check_json(json)); };
    database.run(bson(fmt::format(
        R"({{"update":"c","updates":[{{"q":{{"_id":1}},"u":{{{}{}}},"upsert":true}}]}})",
        value.empty() ? "" : R"("v":)", value)));
    try {
        const auto reply = database.run(bson(fmt::format(
            R"({{"findAndModify":"c","query":{{"_id":1}},"new":true,"update":{{"{}":{{"v":{}}}}}}})",
            name, argument)));
        const auto after = reply["value"]["v"];
        const auto as_it_is = [](std::string_view key) { return std::string(key); };
        return after.exists() ? mongo::to_json(after, as_it_is) : "none";
    } catch (const mongo::error&) {
        return "status 500";
    }
}

TEST(update_operators, give_the_results_and_the_refusals_of_mongodb) {
    constexpr std::array<std::string_view, 9> values{
        "",
        "null",
        "7",
        "-2.5",
        R"("m")",
        R"({"a":1})",
        "[]",
        R"([3,1,"x",2.0,3,[3,9],null])",
        R"([{"a":2,"b":1},{"a":1},{"b":1,"a":2},{"a":[5,1]},{"c":0},4])"};
    constexpr std::array arguments{"3",     "2",  "-0.5",       R"("x")",           "null", "true",
                                   "[3,9]", "[]", R"({"a":1})", R"({"a":2,"b":1})", "{}"};
    constexpr std::array<std::pair<const char*, const char*>, 22> special{{
        {"$push", R"({"$each":[4,5]})"},
        {"$push", R"({"$each":[4,5],"$position":1})"},
        {"$push", R"({"$each":[4],"$position":-2})"},
        {"$push", R"({"$position":-99,"$each":[4]})"},
        {"$push", R"({"$each":[4],"$slice":-2})"},
        {"$push", R"({"$each":[4],"$slice":0})"},
        {"$push", R"({"$each":[4],"$sort":-1,"$slice":5})"},
        {"$push", R"({"$each":[{"b":3},{"b":2}],"$sort":{"b":-1},"$slice":2})"},
        {"$push", R"({"$each":4})"},
        {"$push", R"({"$each":[],"$position":0.5})"},
        {"$push", R"({"$each":[],"$sort":2})"},
        {"$push", R"({"$each":[],"x":1})"},
        {"$addToSet", R"({"$each":[2,8,8]})"},
        {"$addToSet", R"({"$each":[2],"$position":0})"},
        {"$pull", R"({"$gte":3})"},
        {"$pull", R"({"$gt":1,"$lt":3})"},
        {"$pull", R"({"$lte":"x"})"},
        {"$pull", R"({"$in":[1,"x"]})"},
        {"$pull", R"({"$nin":[3]})"},
        {"$pull", R"({"$in":1})"},
        {"$pull", R"({"a":{"$gt":1}})"},
        {"$pull", R"({"a":null})"},
    }};
    std::vector operations(special.begin(), special.end());
    for (const auto* name :
         {"$inc", "$mul", "$min", "$max", "$push", "$addToSet", "$pull", "$pullAll"}) {
        for (const auto* argument : arguments) {
            operations.emplace_back(name, argument);
        }
    }
    testing::mongo_database database;
    for (const auto& [name, argument] : operations) {
        const auto operation = fmt::format(R"({{"{}":{}}})", name, argument);
        for (const auto value : values) {
            const auto own = value.empty() ? outcome_of(operation, {}) : on(value, operation);
            const auto theirs = in_mongodb(database, value, name, argument);
            const auto is_value = [](const auto& text) { return text != "none" && text[0] != 's'; };
            EXPECT_TRUE(is_value(own) && is_value(theirs)
                            ? same_value(json_view(own), json_view(theirs))
                            : own == theirs)
                << operation << " on " << value << " gives " << own << ", not " << theirs;
        }
    }
}

}  // namespace
}  // namespace penstock::context
