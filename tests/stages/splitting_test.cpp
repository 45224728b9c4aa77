#include "pipeline/splitting.hpp"

#include <random>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "record/text.hpp"
#include "stages/builtin_stages.hpp"
#include "stages/text/chunks.hpp"
#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock {
namespace {

using ::testing::ElementsAre;
using testing::error_of;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class splitting : public ::testing::Test {
protected:
    std::vector<record> split(std::string_view name, std::string_view options, const record& item,
                              bool carries_parent = false) {
        const auto all = builtin_stages();
        const auto spec =
            std::ranges::find(all, name, [](const stage_spec& each) { return each.info.name; });
        return split_record(item, *bench.make<splitter>(*spec, options), carries_parent);
    }

    /// Each part as its id and its attributes.
    std::vector<std::string> shown(std::string_view name, std::string_view options,
                                   std::string attributes) {
        std::vector<std::string> parts;
        for (const auto& each : split(name, options, with(std::move(attributes)))) {
            parts.push_back(fmt::format("{} {}", each.id, each.attributes.view().text()));
        }
        return parts;
    }

    static record with(std::string attributes) {
        return {.id = "a", .attributes = json_object::trusted(std::move(attributes))};
    }

    testing::stage_bench bench;
};

TEST_F(splitting, split_makes_a_child_of_each_element) {
    EXPECT_THAT(shown("split", "parts", R"({"t":1,"parts":[{"n":9007199254740993},"x",null,[1]]})"),
                ElementsAre(R"(a#0 {"n":9007199254740993})", R"(a#1 {"value":"x"})",
                            R"(a#2 {"value":null})", R"(a#3 {"value":[1]})"));
}

TEST_F(splitting, split_can_keep_the_parent_and_hand_attributes_down) {
    EXPECT_THAT(shown("split", "{field: p, inherit: [t, u, absent], keep_parent: true}",
                      R"({"t":1,"u":2,"p":[{"u":null}]})"),
                ElementsAre(R"(a {"t":1,"u":2,"p":[{"u":null}]})", R"(a#0 {"t":1,"u":null})"));
}

TEST_F(splitting, split_leaves_a_record_without_the_field_and_nothing_of_an_empty_one) {
    EXPECT_THAT(shown("split", "parts", "{}"), IsEmpty());
    EXPECT_EQ(split("split", "parts", with(R"({"parts":[]})")).at(0).standing, standing::filtered);
}

TEST_F(splitting, refuses_what_it_cannot_split) {
    EXPECT_EQ(error_of([&] { shown("split", "p", R"({"p":"x"})"); }),
              R"(the attribute "p" must be an array, not a string)");
    EXPECT_THAT(error_of([&] { shown("split", "{field: p, max_children: 1}", R"({"p":[1,2]})"); }),
                HasSubstr("max_children"));
    EXPECT_THAT(error_of([&] {
                    shown("chunk", "{size: 1, max_children_size: 99B}",
                          R"({"text":"abcde","title":"Pumps"})");
                }),
                HasSubstr("max_children_size"));
    auto long_id = with(R"({"p":[1]})");
    long_id.id.resize(max_id_size, 'x');
    EXPECT_THAT(error_of([&] { split("split", "p", long_id); }), HasSubstr("the limit is 8192"));
    EXPECT_THAT(error_of<config_error>([&] { shown("chunk", "{size: 10, overlap: 6}", "{}"); }),
                HasSubstr("at most half"));
}

TEST_F(splitting, a_parent_that_is_split_twice_gives_its_children_distinct_ids) {
    const auto first =
        split("split", "{field: p, keep_parent: true}", with(R"({"p":[1],"text":"x"})"));
    const auto second = split("chunk", "{}", first.at(0));
    EXPECT_EQ(first.at(1).id, "a#0");
    EXPECT_EQ(second.at(0).id, "a##0");
    EXPECT_EQ(second.at(0).parent, "a");
}

TEST_F(splitting, nested_splits_join_into_the_record_that_they_came_from) {
    const std::string whole = R"({"t":1,"s":[{"c":[{"n":1},{"n":2}]},{"c":[]},{"n":3}]})";
    std::vector<record> leaves;
    for (const auto& part : split("split", "s", with(whole), true)) {
        const auto below = part.standing == standing::live ? split("split", "c", part, true)
                                                           : std::vector<record>();
        std::ranges::copy(below.empty() ? std::vector{part} : below, std::back_inserter(leaves));
    }
    EXPECT_EQ(leaves.at(3).id, "a#0#1");
    EXPECT_EQ(leaves.at(3).key, "a");
    record root;
    join_parts(root, leaves, std::vector{field_path("s"), field_path("c")});
    EXPECT_EQ(root.attributes.view().text(), whole);
}

TEST_F(splitting, a_tree_whose_kept_root_is_filtered_out_joins_into_nothing) {
    auto parts = split("split", "{field: p, keep_parent: true}", with(R"({"p":[1]})"), true);
    parts.at(0).reduce_to(standing::filtered);
    auto root = with("{}");
    join_parts(root, parts, std::vector{field_path("p")});
    EXPECT_EQ(root.standing, standing::filtered);
}

TEST_F(splitting, chunk_gives_each_piece_the_other_attributes) {
    const std::string page = R"({"text":"One \"two\".\n\nThree.","title":"T"})";
    EXPECT_THAT(shown("chunk", "{size: 14}", page),
                ElementsAre(R"(a#0 {"title":"T","text":"One \"two\"."})",
                            R"(a#1 {"title":"T","text":"Three."})"));
    EXPECT_THAT(shown("chunk", "{inherit: [], overlap: 0}", R"({"text":"x","title":"T"})"),
                ElementsAre(R"(a#0 {"text":"x"})"));
}

std::vector<std::string_view> chunks(std::string_view whole, std::size_t size,
                                     std::size_t overlap = 0) {
    std::vector<std::string_view> all;
    for (text::chunker cutter(whole, size, overlap); const auto chunk = cutter.next();) {
        all.push_back(*chunk);
    }
    return all;
}

TEST(chunks, end_at_the_best_seam_in_their_second_half) {
    EXPECT_THAT(chunks("aaa bbb ccc\r\n\r\nd. eee fff", 20),
                ElementsAre("aaa bbb ccc", "d. eee fff"));
    EXPECT_THAT(chunks("aaa bbb ccc. ddd eee fff", 20), ElementsAre("aaa bbb ccc.", "ddd eee fff"));
    EXPECT_THAT(chunks("a. pi is 3.14 or so", 12), ElementsAre("a. pi is", "3.14 or so"));
    EXPECT_THAT(chunks("水を入れる。弁を開く。", 8), ElementsAre("水を入れる。", "弁を開く。"));
    EXPECT_THAT(chunks("abcdefg", 3), ElementsAre("abc", "def", "g"));
    EXPECT_THAT(chunks(" \n ", 3), IsEmpty());
}

TEST(chunks, overlap_from_the_start_of_a_sentence_or_a_word) {
    EXPECT_THAT(chunks("one two three four five six", 14, 6),
                ElementsAre("one two three", "three four", "four five six"));
    EXPECT_THAT(chunks("Aaa bbb ccc. Dd e. Fff ggg hh.", 20, 10),
                ElementsAre("Aaa bbb ccc. Dd e.", "Dd e. Fff ggg hh."));
}

TEST(chunks, never_end_inside_a_character) {
    EXPECT_THAT(chunks("ae\u0301e\u0301", 4), ElementsAre("ae\u0301", "e\u0301"));
    EXPECT_THAT(chunks("🇩🇪🇫🇷", 3), ElementsAre("🇩🇪", "🇫🇷"));
    EXPECT_THAT(chunks("ab👩\u200d👩\u200d👧", 6), ElementsAre("ab", "👩\u200d👩\u200d👧"));
}

TEST(chunks, hold_all_of_any_text_within_their_size_and_overlap) {
    const std::vector<std::string> pieces{"a",  "bc", " ",       "   ", "\n", "\n\n",
                                          ". ", "é",  "e\u0301", "水",  "。", "🇩🇪"};
    const auto length = [](std::string_view text) {
        return static_cast<std::size_t>(
            std::ranges::count_if(text, [](unsigned char c) { return (c & 0xc0U) != 0x80; }));
    };
    std::mt19937 random(1);
    for (int round = 0; round < 2000; ++round) {
        std::string whole;
        for (auto left = random() % 60; left > 0; --left) {
            whole += pieces[random() % pieces.size()];
        }
        const auto size = 1 + random() % 20;
        const auto overlap = random() % (size / 2 + 1);
        std::string_view rest = whole;
        for (const auto chunk : chunks(whole, size, overlap)) {
            ASSERT_TRUE(is_utf8(chunk) && !chunk.empty() && length(chunk) <= size) << whole;
            ASSERT_GT(chunk.end(), rest.begin()) << whole;
            ASSERT_TRUE(chunk.begin() < rest.begin()
                            ? length({chunk.begin(), rest.begin()}) <= overlap
                            : trim({rest.begin(), chunk.begin()}).empty())
                << whole;
            rest = {chunk.end(), rest.end()};
        }
        ASSERT_EQ(trim(rest), "") << whole;
    }
}

}  // namespace
}  // namespace penstock
