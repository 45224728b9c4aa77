#include "context/model/filter.hpp"

#include <gtest/gtest.h>

#include "record/errors.hpp"
#include "record/json_check.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

instant at(std::string_view date) {
    return parse_timestamp(date).value_or(0);
}

entity room() {
    return {
        .key = {"Room1", "Room", "/north/a"},
        .attributes =
            {
                {.name = "heat",
                 .type = "Number",
                 .value = "21.5",
                 .metadata = {{"error", "Number", "0.8"},
                              {"probe", "StructuredValue", R"({"x.y":{"n":3}})"},
                              {"read", "DateTime", R"("2030-01-05T00:00:00.000Z")"}},
                 .created = at("2030-01-03"),
                 .modified = at("2030-01-04")},
                {"colour", "Text", R"("light,green")"},
                {"code", "Text", R"("20")"},
                {"tags", "StructuredValue", R"(["a","b",7])"},
                {"a.b", "StructuredValue", R"({"c":{"d":true},"on":"2030-01-01"})"},
                {"cleaned", "DateTime", R"("2030-02-01T10:00:00.123Z")"},
                {"label", "Text", R"("2030-02-01T10:00:00.123Z")"},
                {"due", "DateTime", "null"},
                {"dateModified", "DateTime", R"("2050-01-01T00:00:00.000Z")"},
                {"place", "geo:point", R"("40, -3")"},
            },
        .created = at("2030-01-01T00:00:00.001999"),
        .modified = at("2030-01-02"),
    };
}

using cases = std::initializer_list<const char*>;

void expect_q(bool wanted, cases queries) {
    for (const auto* each : queries) {
        EXPECT_EQ(expression::parse({.q = each}).holds(room()), wanted) << each;
    }
}

void expect_mq(bool wanted, cases queries) {
    for (const auto* each : queries) {
        EXPECT_EQ(expression::parse({.mq = each}).holds(room()), wanted) << each;
    }
}

TEST(simple_query, compares_values_with_operands_of_their_own_kind) {
    expect_q(true, {"heat==21.50", "heat:20..22", "heat>21;heat<=21.5;", "heat!=1,2", "code=='20'",
                    "code!=20", "colour=='light,green','deep,blue'", "colour~=^(light|dark)",
                    "colour>a", "due==null"});
    expect_q(false, {"heat>21;heat<21", "heat!=20..22", "code==20", "heat~=21", "heat>=a",
                     "colour==light,green", "due=='null'"});
}

TEST(simple_query, needs_the_attribute_for_all_but_its_absence) {
    expect_q(true, {"heat", "due", "cleaned", "!noise", "!heat.x"});
    expect_q(false, {"!heat", "!cleaned", "noise", "noise!=1", "noise!=1..2", "noise==null"});
}

TEST(simple_query, looks_inside_objects_and_arrays) {
    expect_q(true, {"tags==b", "tags==x,7", "tags!=x,y", "'a.b'.c.d==true", "'a.b'.c"});
    expect_q(false, {"tags!=b", "a.b.c", "'a.b'.c.e!=1"});
}

TEST(simple_query, compares_dates_only_with_dates) {
    expect_q(true, {"cleaned>2030-02-01", "cleaned==2030-02-01T11:00:00.123456+01",
                    "cleaned==2030-01-01..2030-03-01", "cleaned==soon,2030-02-01T10:00:00.123",
                    "label=='2030-02-01T10:00:00.123Z'", "label!=2030-02-01T10:00:00.123Z",
                    "cleaned!='2030-02-01T10:00:00.123Z'"});
    expect_q(false, {"label>2030-02-01", "cleaned=='2030-02-01T10:00:00.123Z'", "cleaned~=2030",
                     "due<2030-02-01", "'a.b'.on==2030-01-01"});
}

TEST(simple_query, takes_the_builtins_over_attributes_of_their_names) {
    expect_q(true, {"dateCreated==2030-01-01T00:00:00.001", "dateModified==2030-01-02",
                    "servicePath:/north/a", "dateCreated"});
    expect_q(false, {"dateModified>2049-12-31", "servicePath==/north", "!servicePath"});
}

TEST(simple_query, filters_by_metadata) {
    expect_mq(true, {"heat.error<0.9", "heat.probe.'x.y'.n==3", "heat.read>2030-01-04",
                     "heat.dateCreated==2030-01-03", "heat.dateModified==2030-01-04", "!heat.unit",
                     "!noise.unit"});
    expect_mq(false, {"heat.error>0.9", "heat.unit!=1", "noise.dateCreated", "!heat.error"});
}

TEST(simple_query, refuses_bad_syntax_and_forbidden_characters) {
    for (const auto* each :
         {";", "a;;", "!", "a==", "==1", "a==b>", "a==b,c>", "a<b>", "a'b'", "a==b'c'", "a=='b'c",
          "a==b=c", "a=='(b)'", "a==1..b", "a~='b'", "a~=[", "a#b==1", "a.b'c"}) {
        EXPECT_THROW(expression::parse({.q = each}), bad_input) << each;
    }
    EXPECT_THROW(expression::parse({.mq = "heat==1"}), bad_input);
}

TEST(entity_expression, holds_if_all_of_its_parts_do) {
    const auto near = expression::read(check_json(R"({"q":"heat>20","mq":"heat.error",
        "georel":"near;maxDistance:2000","geometry":"point","coords":"40.01, -3"})"));
    auto subject = room();
    EXPECT_TRUE(near.holds(subject));
    subject.attributes.back().value = R"("41, -3")";
    EXPECT_FALSE(near.holds(subject));
    EXPECT_TRUE(expression::parse({}).holds(subject));
}

TEST(entity_expression, finds_an_entity_without_a_location_not_even_disjoint) {
    const auto elsewhere =
        expression::parse({.georel = "disjoint", .geometry = "point", .coords = "1,1"});
    EXPECT_TRUE(elsewhere.holds(room()));
    EXPECT_FALSE(elsewhere.holds(entity{}));
}

TEST(entity_expression, refuses_empty_unknown_and_partial_parts) {
    for (const auto* each : {"[1]", "{}", R"({"q":1})", R"({"q":""})", R"({"coords":""})",
                             R"({"q":"a","x":"b"})", R"({"geometry":"point","coords":"1,1"})"}) {
        EXPECT_THROW(expression::read(check_json(each)), bad_input) << each;
    }
}

TEST(entity_selector, picks_by_name_or_by_a_pattern_found_anywhere) {
    const auto fits = [](const char* json) {
        return selector::read(json_view(json)).fits(room().key);
    };
    EXPECT_TRUE(fits(R"({"id":"Room1"})"));
    EXPECT_TRUE(fits(R"({"idPattern":"(1|2)$","typePattern":"oo"})"));
    EXPECT_FALSE(fits(R"({"id":"Room"})"));
    EXPECT_FALSE(fits(R"({"idPattern":".*","type":"Car"})"));
}

TEST(entity_selector, keeps_the_text_of_a_pattern_that_all_fit) {
    const auto all = name_filter::like(".*");
    EXPECT_TRUE(all.is_open());
    EXPECT_EQ(all.regex_text, ".*");
}

TEST(entity_selector, refuses_what_is_missing_doubled_empty_or_malformed) {
    for (const auto* each :
         {"[]", "{}", R"({"type":"T"})", R"({"id":"a","idPattern":"a"})", R"({"id":1})",
          R"({"id":""})", R"({"id":"a=b"})", R"({"idPattern":""})", R"({"idPattern":"[a"})",
          R"({"id":"a","type":""})", R"({"id":"a","type":"T","typePattern":"T"})",
          R"({"id":"a","typePattern":null})"}) {
        EXPECT_THROW(selector::read(check_json(each)), bad_input) << each;
    }
}

TEST(service_scope, holds_its_path_and_with_a_hash_all_below) {
    EXPECT_TRUE(is_in_scope("/", "/#"));
    EXPECT_TRUE(is_in_scope("/a", "/a"));
    EXPECT_TRUE(is_in_scope("/a", "/a/#"));
    EXPECT_TRUE(is_in_scope("/a/b/c", "/a/#"));
    EXPECT_FALSE(is_in_scope("/a/b", "/a"));
    EXPECT_FALSE(is_in_scope("/ab", "/a/#"));
    EXPECT_FALSE(is_in_scope("/", "/a/#"));
}

}  // namespace
}  // namespace penstock::context
