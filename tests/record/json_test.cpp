#include <limits>
#include <span>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <gmock/gmock.h>

#include "record/field_path.hpp"
#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "tests/record/random_json.hpp"
#include "tests/support/records.hpp"

namespace penstock::testing {
namespace {

namespace json = boost::json;
using namespace std::string_view_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using names = std::span<const std::string>;
using text_pair = std::pair<std::string_view, std::string_view>;

constexpr unsigned rounds = 1000;

std::string nested(std::size_t depth, std::string_view core = "") {
    return std::string(depth, '[').append(core).append(depth, ']');
}

std::string refusal(std::string_view text) {
    return error_of([&] { check_json(text); });
}

/// A tree built with nothing but json_view and json_cursor.
json::value walk(json_view value) {
    if (value.is(json_kind::string)) {
        return json::string(value.to_text());
    }
    if (!value.is(json_kind::object) && !value.is(json_kind::array)) {
        return json::parse(value.text());
    }
    json::object members;
    json::array elements;
    for (json_cursor at(value); const auto child = at.next();) {
        elements.push_back(walk(child->value));
        members[child->name.to_text()] = elements.back();
    }
    return value.is(json_kind::object) ? json::value(members) : json::value(elements);
}

json::value* reference_find(json::value& root, names path) {
    auto* at = &root;
    for (const auto& name : path) {
        at = at && at->is_object() ? at->get_object().if_contains(name) : nullptr;
    }
    return at;
}

json::object& as_object(json::value& value) {
    return value.is_object() ? value.get_object() : value.emplace_object();
}

void reference_merge(json::value& base, const json::value& patch) {
    if (!patch.is_object()) {
        base = patch;
        return;
    }
    auto& members = as_object(base);
    for (const auto& each : patch.get_object()) {
        if (each.value().is_null()) {
            members.erase(each.key());
        } else {
            reference_merge(members[each.key()], each.value());
        }
    }
}

json::value tree(std::string_view text) {
    return walk(check_json(text));
}

TEST(json_view, reads_what_boost_json_reads) {
    for (unsigned seed = 0; seed < rounds; ++seed) {
        random_json random(seed);
        const auto text = random.object(3);
        auto expected = json::parse(text);
        ASSERT_EQ(tree(text), expected) << text;

        const auto path = random.path();
        const auto found = json_view(text).find(path);
        const auto* wanted = reference_find(expected, path);
        ASSERT_EQ(found.has_value(), wanted != nullptr) << text;
        ASSERT_TRUE(!found || walk(*found) == *wanted) << text;
    }
}

TEST(json_view, finds_a_member_at_any_distance_from_the_quotes_around_it) {
    for (const std::string name : {R"("key")", R"("k\u0065y")"}) {
        for (std::size_t before = 0; before < 140; ++before) {
            for (const std::size_t after : {0, 40, 200}) {
                const auto text = R"({"key":1,"a":")" + std::string(before, 'k') + "\"," + name +
                                  R"(:2,"b":")" + std::string(after, 'k') + "\"}";
                EXPECT_EQ(json_view(text).find("key").value_or(json_view("0")).text(), "2") << text;
                EXPECT_FALSE(json_view(text).find("kay")) << text;
            }
        }
    }
}

TEST(json_view, gives_an_integer_only_if_it_is_written_as_one_and_fits) {
    EXPECT_EQ(json_view("9007199254740993").to_integer(), 9007199254740993);
    EXPECT_EQ(json_view("-9223372036854775808").to_integer(), INT64_MIN);
    for (const auto* text : {"9223372036854775808", "1.0", "1e2", "\"1\"", "null"}) {
        EXPECT_EQ(json_view(text).to_integer(), std::nullopt) << text;
    }
}

TEST(json_view, gives_the_nearest_double) {
    EXPECT_EQ(json_view("-1.5e1").to_double(), -15.0);
    EXPECT_GE(json_view("1e400").to_double(), std::numeric_limits<double>::max());
    EXPECT_EQ(json_view("1e-400").to_double(), 0.0);
    EXPECT_EQ(json_view("\"1\"").to_double(), std::nullopt);
}

TEST(json_view, compares_strings_by_their_characters) {
    EXPECT_TRUE(json_view(R"("\u0061\n")").equals("a\n"));
    EXPECT_FALSE(json_view(R"("a\n")").equals("a\\n"));
    EXPECT_FALSE(json_view("1").equals("1"));
}

TEST(check_json, keeps_numbers_of_any_size_as_written) {
    for (const auto& text : std::vector<std::string>{"123456789012345678901234567890", "[1e400]",
                                                     "-1E-400", "1.10", std::string(2000, '9')}) {
        EXPECT_EQ(check_json(text).text(), text);
    }
}

TEST(check_json, leaves_out_space_and_a_byte_order_mark) {
    EXPECT_EQ(check_json(" \r\n{} \t").text(), "{}");
    EXPECT_EQ(check_json("\xef\xbb\xbf {}").text(), "{}");
}

TEST(check_json, names_the_cause) {
    for (const auto& [text, cause] : std::vector<text_pair>{
             {{}, "empty"},
             {" \n", "empty"},
             {"\xef\xbb\xbf", "empty"},
             {R"({"a":)", "ends before"},
             {"{} x", "near `x`"},
             {"{}{}", "malformed"},
             {"[1,]", "malformed"},
             {"[01]", "malformed"},
             {"NaN", "malformed"},
             {"\v1", "malformed"},
             {"1\0"sv, "malformed"},
             {"true\0"sv, "malformed"},
             {"[null\0]"sv, "malformed"},
             {"\"a\tb\"", "malformed"},
             {"\"\0\""sv, "malformed"},
             {R"("\x41")", "malformed"},
             {R"("\ud800")", "malformed"},
             {R"("\udc00")", "surrogate"},
             {R"("\ud800\u0041")", "surrogate"},
             {R"({"\ud800\ud800":1})", "surrogate"},
             {"1e99999999999999999999", "exponent"},
             {"\"caf\xe9\"", "invalid UTF-8: byte 0xe9"},
             {"\"\xed\xa0\x80\"", "invalid UTF-8: byte 0xed"},
         }) {
        EXPECT_THAT(refusal(text), HasSubstr(std::string(cause))) << excerpt(text);
    }
}

TEST(check_json, says_where_the_fault_is) {
    for (const auto* text : {"[1,\n?]", "[\"é\xff\"]", "\xef\xbb\xbf[?]"}) {
        try {
            check_json(text);
            ADD_FAILURE() << text;
        } catch (const bad_text& fault) {
            EXPECT_EQ(fault.offset(), 4) << text;
        }
    }
}

TEST(check_json, has_one_nesting_limit_whichever_parser_decides) {
    // Only the slow parser takes the long number, and the long string gets a parser of its own.
    for (const auto& core : std::vector<std::string>{"", "1", std::string(30, '9'),
                                                     '"' + std::string(300'000, 'x') + '"'}) {
        EXPECT_NO_THROW(check_json(nested(max_json_depth, core)));
        EXPECT_THAT(refusal(nested(max_json_depth + 1, core)), HasSubstr("deeper than 256"));
    }
    EXPECT_THAT(refusal(nested(1'000'000)), HasSubstr("deeper than 256"));
}

TEST(check_json, accepts_just_what_boost_json_does_and_all_of_that_can_be_viewed) {
    unsigned accepted = 0;
    for (unsigned seed = 0; seed < 10 * rounds; ++seed) {
        random_json random(seed);
        const auto text = random.mutate(
            random.value(2), {"\"", "\\", "\\u", "\\ud800", "\\udfff", "\0"sv, "\x1f", "\x7f",
                              "\xc3", "{", "]", ",", ":", " ", "e9", "-", "."});
        json::error_code error;
        const auto expected = json::parse(text, error);
        ASSERT_EQ(refusal(text) == "nothing was thrown", !error) << seed << excerpt(text, 500);
        if (!error) {
            ASSERT_EQ(tree(text), expected) << text;
            ++accepted;
        }
    }
    EXPECT_GT(accepted, rounds / 2);
}

TEST(json_edit, sets_and_erases_as_on_a_tree) {
    for (unsigned seed = 0; seed < rounds; ++seed) {
        random_json random(seed);
        const auto text = random.object(3);
        const auto value = random.value(1);
        const auto path = random.path();

        auto expected = json::parse(text);
        auto* at = &expected;
        for (const auto& name : path) {
            at = &as_object(*at)[name];
        }
        *at = json::parse(value);
        ASSERT_EQ(tree(json_set(json_view(text), path, json_view(value))), expected) << seed;

        expected = json::parse(text);
        if (auto* holder = reference_find(expected, names(path).first(path.size() - 1));
            holder && holder->is_object()) {
            holder->get_object().erase(path.back());
        }
        ASSERT_EQ(tree(json_erase(json_view(text), path)), expected) << seed;
    }
}

TEST(json_edit, merges_as_on_a_tree) {
    for (unsigned seed = 0; seed < rounds; ++seed) {
        random_json random(seed);
        const auto base = random.value(3);
        const auto patch = random.value(3);
        auto expected = json::parse(base);
        reference_merge(expected, json::parse(patch));
        ASSERT_EQ(tree(json_merge(json_view(base), json_view(patch))), expected) << seed;
    }
}

TEST(json_edit, keeps_the_order_and_the_spelling_of_what_it_does_not_touch) {
    const json_view base(R"({"z":1.10,"a":1,"n":1e400})");
    EXPECT_EQ(json_set(base, field_path("a").names(), json_view("2")),
              R"({"z":1.10,"a":2,"n":1e400})");
    EXPECT_EQ(json_merge(base, json_view(R"({"b":2,"a":null})")), R"({"z":1.10,"n":1e400,"b":2})");
}

TEST(json_edit, refuses_to_nest_past_the_limit) {
    const field_path path("a.b");
    const auto set = [&](const std::string& value) {
        return json_set(json_view("{}"), path.names(), json_view(value));
    };
    EXPECT_NO_THROW(check_json(set(nested(max_json_depth - 2, R"("[[\"[")"))));
    EXPECT_THAT(error_of([&] { set(nested(max_json_depth - 1)); }), HasSubstr("deeper than 256"));
}

TEST(json_edit, writes_every_character_so_that_it_reads_back) {
    std::string characters = "é😀";
    for (int code = 0; code < 128; ++code) {
        characters += static_cast<char>(code);
    }
    EXPECT_EQ(check_json(json_string(characters)).to_text(), characters);
    EXPECT_EQ(json_object_writer().add("a\"", "b").add("n", -1).finish(), R"({"a\"":"b","n":-1})");
}

TEST(field_path, splits_at_dots_outside_quotes) {
    EXPECT_THAT(field_path("'a.b'.c.'d'").names(), ElementsAre("a.b", "c", "d"));
    EXPECT_THAT(field_path("it's").names(), ElementsAre("it's"));
}

TEST(field_path, names_the_cause) {
    std::string too_long = "a";
    for (std::size_t count = 0; count < max_json_depth; ++count) {
        too_long += ".a";
    }
    for (const auto& row : std::vector<text_pair>{{"", "empty name"},
                                                  {"a.", "empty name"},
                                                  {"a..b", "empty name"},
                                                  {"''", "empty name"},
                                                  {"'a", "not closed"},
                                                  {"'a'b", "needs a dot"},
                                                  {"caf\xe9", "invalid UTF-8"},
                                                  {too_long, "more than 256 names"}}) {
        EXPECT_THAT(error_of([&] { return field_path(row.first); }),
                    HasSubstr(std::string(row.second)));
    }
}

}  // namespace
}  // namespace penstock::testing
