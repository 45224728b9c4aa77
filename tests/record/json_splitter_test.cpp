#include "record/json_splitter.hpp"

#include <vector>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace penstock {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

/// Each value as `line:text`, or the error in its place.
std::vector<std::string> split_by(std::string_view text, std::size_t chunk, std::size_t limit) {
    std::vector<std::string> found;
    json_splitter splitter(limit, [&](const json_piece& piece) {
        try {
            piece.read([&](json_view value) {
                found.push_back(fmt::format("{}:{}", piece.line, value.text()));
            });
        } catch (const bad_line& fault) {
            found.emplace_back(fault.what());
        }
    });
    try {
        for (std::size_t at = 0; at < text.size(); at += chunk) {
            splitter.feed(text.substr(at, chunk));
        }
        splitter.finish();
    } catch (const bad_line& fault) {
        found.push_back(fmt::format("stopped at {}", fault.what()));
    }
    return found;
}

/// Where the chunks end must make no difference.
std::vector<std::string> split(std::string_view text, std::size_t limit = 1000) {
    auto whole = split_by(text, text.size() + 1, limit);
    EXPECT_EQ(split_by(text, 1, limit), whole);
    EXPECT_EQ(split_by(text, 2, limit), whole);
    return whole;
}

TEST(json_splitter, reads_lines_as_any_editor_saves_them) {
    EXPECT_THAT(split("\xEF\xBB\xBF{\"a\":1}\r\n\r\n  {\"b\":\"}\\\"\"}"),
                ElementsAre(R"(1:{"a":1})", R"(3:{"b":"}\""})"));
    EXPECT_THAT(split("{}"), ElementsAre("1:{}"));
    EXPECT_THAT(split(" \n"), IsEmpty());
}

TEST(json_splitter, reads_the_elements_of_an_array) {
    EXPECT_THAT(split("[\n{\"a\":[1]},\n {} , 7,\"x,]\"]\n"),
                ElementsAre(R"(2:{"a":[1]})", "3:{}", "3:7", R"(3:"x,]")"));
    EXPECT_THAT(split("[]"), IsEmpty());
}

TEST(json_splitter, reads_values_that_span_lines) {
    EXPECT_THAT(split("{\n\"a\":\n{\n}\n}\n{\"b\":1,\n \"c\":2}"),
                ElementsAre("1:{\n\"a\":\n{\n}\n}", "6:{\"b\":1,\n \"c\":2}"));
}

TEST(json_splitter, blames_a_broken_line_and_goes_on_with_the_next) {
    for (const std::string broken :
         {R"({"a":1)", R"({"a":)", R"({"a":"x)", R"({"a" 1})", "hello", "}", "{\"a\":\"\xff\"}"}) {
        EXPECT_THAT(split("{}\n" + broken + "\n{\"b\":2}\n"),
                    ElementsAre("1:{}", StartsWith("line 2: "), R"(3:{"b":2})"))
            << broken;
    }
}

TEST(json_splitter, names_the_line_inside_a_value_and_the_element_inside_an_array) {
    EXPECT_THAT(split("{\n \"a\": 1,\n \"b\": oops\n}"),
                ElementsAre(StartsWith("line 3: malformed")));
    EXPECT_THAT(split(R"([{},{"a":}])"), ElementsAre("1:{}", StartsWith("line 1: element 2: ")));
}

TEST(json_splitter, stops_where_the_rest_cannot_be_read) {
    EXPECT_THAT(split("[{}\n{}]").back(), HasSubstr("line 2: malformed JSON: expected `,` or `]`"));
    EXPECT_THAT(split("[{},]").back(), HasSubstr("expected a value"));
    EXPECT_THAT(split("[{},{}").back(), HasSubstr("the array is not closed"));
    EXPECT_THAT(split(std::string("\xFF\xFE{\0}\0", 6)).back(), HasSubstr("UTF-16"));
    EXPECT_THAT(split(R"({"a":"0123456789"})", 10).back(), HasSubstr("larger than 10 bytes"));
}

}  // namespace
}  // namespace penstock
