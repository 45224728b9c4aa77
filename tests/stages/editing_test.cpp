#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "stages/builtin_stages.hpp"
#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock {
namespace {

using testing::parse_record;

class editing : public ::testing::Test {
protected:
    template <typename Kind>
    std::shared_ptr<Kind> make(std::string_view name, std::string_view options) {
        const auto all = builtin_stages();
        const auto found =
            std::ranges::find(all, name, [](const stage_spec& each) { return each.info.name; });
        return bench.make<Kind>(*found, options);
    }

    std::string edited(std::string_view name, std::string_view options, std::string attributes) {
        record item{.id = "a", .attributes = json_object::trusted(std::move(attributes))};
        make<transform>(name, options)->apply(item);
        return std::string(item.attributes.view().text());
    }

    testing::stage_bench bench;
};

TEST_F(editing, set_writes_values_as_they_were_typed) {
    EXPECT_EQ(edited("set", R"(fields: {a: 2, b.c: "007", d: no, e: 007, f: [True, ~], g: "1"})",
                     R"({"a":1,"n":9007199254740993,"x":1.10})"),
              R"({"a":2,"n":9007199254740993,"x":1.10,"b":{"c":"007"},"d":"no","e":"007",)"
              R"("f":[true,null],"g":"1"})");
}

TEST_F(editing, rename_moves_a_value_and_leaves_a_record_without_it) {
    EXPECT_EQ(edited("rename", "{from: a.b, to: c}", R"({"a":{"b":[1]}})"), R"({"a":{},"c":[1]})");
    EXPECT_EQ(edited("rename", "{from: a, to: a.b}", R"({"a":1})"), R"({"a":{"b":1}})");
    EXPECT_EQ(edited("rename", "{from: a, to: c}", R"({"c":1})"), R"({"c":1})");
}

TEST_F(editing, rename_follows_a_patch_that_removes_what_holds_the_value) {
    const auto renamed = [&](const std::string& patch) {
        auto item = parse_record(R"({"id":"a","op":"patch","attributes":)" + patch + "}");
        make<transform>("rename", "{from: a.b, to: c}")->apply(item);
        return std::string(item.attributes.view().text());
    };
    EXPECT_EQ(renamed(R"({"a":null})"), R"({"a":null,"c":null})");
    EXPECT_EQ(renamed(R"({"a":{"x":1}})"), R"({"a":{"x":1}})");
}

TEST_F(editing, remove_takes_attributes_and_attachments) {
    EXPECT_EQ(edited("remove", "[a, b.c, missing]", R"({"a":1,"b":{"c":2,"d":3},"a":4})"),
              R"({"b":{"d":3}})");
    auto item = parse_record(R"({"id":"a","attachments":{"x":"","y":""}})");
    make<transform>("remove", "attachments: x")->apply(item);
    ASSERT_EQ(item.attachments.size(), 1);
    EXPECT_EQ(item.attachments[0].name, "y");
}

TEST_F(editing, filter_admits_what_meets_its_condition) {
    const auto subject = make<selector>("filter", "size>1");
    EXPECT_EQ(subject->admits(parse_record(R"({"id":"a","attributes":{"size":2}})")), truth::yes);
    EXPECT_EQ(subject->admits(parse_record(R"({"id":"a","attributes":{"size":1}})")), truth::no);
}

TEST_F(editing, publish_writes_keyed_json_and_passes_on_the_queues_answer) {
    const auto subject = make<target>("publish", "out");
    const auto item = parse_record(R"({"id":"a","seq":3,"attributes":{"n":9007199254740993}})");
    EXPECT_TRUE(testing::call_and_wait(*subject, {item}).outcomes.at(0).ok());
    const auto& sent = bench.topics.sent["out"].at(0);
    EXPECT_EQ(sent.key, "a");
    EXPECT_EQ(sent.value, bytes(R"({"n":9007199254740993})"));
    EXPECT_EQ(sent.find_header("penstock.seq"), "3");
    bench.topics.answer = outcome::unavailable("down");
    EXPECT_EQ(testing::call_and_wait(*subject, {item}).outcomes.at(0).reason, "down");
}

TEST(builtin_stages, accept_their_own_examples) {
    for (const auto& each : builtin_stages()) {
        const auto example = parse_yaml(each.info.example, "example");
        const node none;
        const bool bare = example.type == node::kind::scalar;
        EXPECT_EQ(bare ? example.text : example.entries.at(0).key, each.info.name);
        EXPECT_NO_THROW(each.configure(bare ? none : example.entries.at(0).value, {}))
            << each.info.name;
    }
}

}  // namespace
}  // namespace penstock
