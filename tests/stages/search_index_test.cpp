#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <random>
#include <thread>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "stages/search/index_file.hpp"
#include "stages/search/index_reader.hpp"
#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock::stages {
stage_spec search_index_spec();
}

namespace penstock::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::UnorderedElementsAreArray;
using kind = outcome::kind;
using ids = std::vector<std::string>;

record put(std::string id, std::int64_t seq, std::string attributes) {
    return {.id = std::move(id),
            .version = {.seq = seq},
            .attributes = json_object::trusted(std::move(attributes))};
}

record patch(std::string id, std::int64_t seq, std::string attributes) {
    auto item = put(std::move(id), seq, std::move(attributes));
    item.op = operation::patch;
    return item;
}

record erase(std::string id, std::int64_t seq) {
    return {.id = std::move(id), .op = operation::erase, .version = {.seq = seq}};
}

record text(std::string id, std::string_view body, std::int64_t seq = 1) {
    return put(std::move(id), seq, json_object_writer().add("text", body).finish());
}

std::string repeated(std::string_view piece, std::size_t times) {
    std::string all;
    for (std::size_t i = 0; i < times; ++i) {
        all += piece;
    }
    return all;
}

class search_index : public ::testing::Test {
protected:
    void restart(std::string_view options = "") {
        stage.reset();
        stage = bench.make<target>(stages::search_index_spec(), options);
    }

    std::vector<kind> write(std::vector<record> records) {
        std::vector<kind> kinds;
        for (const auto& each : call_and_wait(*stage, std::move(records)).outcomes) {
            kinds.push_back(each.result);
        }
        return kinds;
    }

    search::index_reader reader() const { return {bench.folder.path(), "default"}; }
    search::hit best(std::string_view words) const { return reader().search(words, 1).hits.at(0); }

    ids find(std::string_view words, std::size_t limit = 100, std::size_t offset = 0) const {
        ids found;
        for (const auto& hit : reader().search(words, limit, offset).hits) {
            found.push_back(hit.id);
        }
        return found;
    }

    stage_bench bench;
    std::shared_ptr<target> stage = bench.make<target>(stages::search_index_spec());
};

TEST_F(search_index, keeps_a_record_deleted_when_an_older_put_comes_after_a_restart) {
    EXPECT_NE(dynamic_cast<fenced_target*>(stage.get()), nullptr);
    write({text("a", "pump", 3), erase("a", 5), erase("never-put", 5)});
    restart();
    EXPECT_THAT(write({text("a", "pump", 4), text("never-put", "pump", 4)}),
                ElementsAre(kind::superseded, kind::superseded));
    EXPECT_THAT(find("pump"), IsEmpty());
    EXPECT_EQ(reader().count(), 0);
}

TEST_F(search_index, fences_the_versions_of_one_id_within_a_batch) {
    EXPECT_THAT(
        write({text("a", "one", 1), text("a", "six", 6), erase("a", 5), text("a", "again", 6)}),
        ElementsAre(kind::done, kind::done, kind::superseded, kind::done));
    EXPECT_THAT(find("again"), ElementsAre("a"));
    EXPECT_THAT(find("six"), IsEmpty());
}

TEST_F(search_index, orders_by_place_without_a_seq_and_follows_a_new_topic) {
    const auto at = [](std::int64_t log, std::int64_t offset) {
        auto item = text("a", "pump");
        item.version = {.epoch = 2, .origin = place{.log = log, .offset = offset}};
        return item;
    };
    EXPECT_THAT(write({at(1, 90), at(1, 80)}), ElementsAre(kind::done, kind::superseded));
    EXPECT_EQ(best("pump").seq, 90);
    EXPECT_THAT(write({at(2, 3)}), ElementsAre(kind::done));
    EXPECT_THAT(write({at(2, 2)}), ElementsAre(kind::superseded));
    EXPECT_GT(best("pump").seq, 90);
    EXPECT_EQ(best("pump").epoch, 2);
}

TEST_F(search_index, merges_patches_and_keeps_every_digit) {
    write({put("a", 1, R"({"n":9007199254740993,"price":1.10,"colour":"red"})"),
           text("deleted", "old"), erase("deleted", 2)});
    write({patch("a", 2, R"({"colour":null,"size":"large"})"),
           patch("deleted", 3, R"({"fresh":"yes","none":null})"), patch("new", 1, R"({"k":"v"})")});
    EXPECT_EQ(best("9007199254740993 large").attributes,
              R"({"n":9007199254740993,"price":1.10,"size":"large"})");
    EXPECT_THAT(find("red"), IsEmpty());
    EXPECT_EQ(best("deleted").attributes, R"({"fresh":"yes"})");
    EXPECT_EQ(best("new").attributes, R"({"k":"v"})");
}

TEST_F(search_index, fails_only_the_bad_record_of_a_batch) {
    EXPECT_THAT(write({text("a", "good"), put("a", 2, "{\"text\":\"\\n\xff\"}"), text("", "no id"),
                       text("b", std::string_view("good\0too", 8))}),
                ElementsAre(kind::done, kind::failed, kind::failed, kind::done));
    EXPECT_THAT(find("good"), ElementsAre("a", "b"));
    EXPECT_EQ(best("a").seq, 1);
}

TEST_F(search_index, hands_back_what_it_has_no_time_for_and_still_gets_on) {
    constexpr int count = 50;
    std::vector<record> texts;
    std::vector<record> deletes;
    for (int n = 0; n < count; ++n) {
        texts.push_back(text(std::to_string(n), repeated("pump ", 20'000)));
        deletes.push_back(erase(std::to_string(n), 2));
    }
    write(texts);

    const auto outcomes = call_and_wait(*stage, deletes, std::chrono::milliseconds(1)).outcomes;
    const auto left = std::ranges::count(outcomes, kind::unavailable, &outcome::result);
    EXPECT_GT(left, 0);
    EXPECT_LT(left, count);
    EXPECT_EQ(reader().search("pump", 0).total, left);

    write(deletes);
    EXPECT_THAT(find("pump"), IsEmpty());
}

TEST_F(search_index, gets_to_a_new_id_although_updates_use_up_every_turn) {
    write({text("a", "old"), text("b", "old")});
    for (int seq = 2; seq < 100 && find("fresh").empty(); ++seq) {
        const std::vector batch{text("a", "busy", seq), text("b", "busy", seq), text("c", "fresh")};
        const auto outcomes = call_and_wait(*stage, batch, std::chrono::milliseconds(1)).outcomes;
        ASSERT_EQ(std::ranges::count(outcomes, kind::unavailable, &outcome::result), 2);
    }
    EXPECT_THAT(find("fresh"), ElementsAre("c"));
}

TEST_F(search_index, searches_the_chosen_fields_and_forgets_them_under_other_options) {
    const std::string attributes =
        R"({"head":{"line":"Big\nnews"},"tags":["red",{"deep":42}],"other":"secret","ok":true})";
    restart("{title: head.line, fields: [tags]}");
    write({put("a", 1, attributes)});
    EXPECT_EQ(best("news red 42").title, "Big news");
    EXPECT_THAT(find("secret"), IsEmpty());

    restart("{title: other}");
    write({put("a", 2, attributes)});
    EXPECT_EQ(best("secret").snippet, "Big news red 42");

    restart("{fields: other}");
    write({put("a", 3, attributes)});
    EXPECT_THAT(find("secret"), ElementsAre("a"));
    EXPECT_THAT(find("red"), IsEmpty());
    EXPECT_THAT(find("news"), IsEmpty());
}

TEST_F(search_index, matches_a_model_while_two_stages_write_shuffled_versions) {
    constexpr int id_count = 40;
    constexpr int versions = 12;
    std::vector<record> records;
    for (int id = 0; id < id_count; ++id) {
        for (int seq = 1; seq <= versions; ++seq) {
            const auto name = std::to_string(id);
            records.push_back((id + seq) % 4 == 0 ? erase(name, seq)
                                                  : text(name, fmt::format("v{} 東京", seq), seq));
        }
    }
    std::seed_seq seed{7};
    std::shuffle(records.begin(), records.end(), std::mt19937(seed));
    const auto feed = [&](const std::shared_ptr<target>& to, std::ptrdiff_t first) {
        for (auto at = first; at < std::ssize(records); at += 40) {
            call_and_wait(*to, {records.begin() + at, records.begin() + at + 20});
        }
    };
    {
        const std::jthread other(feed, bench.make<target>(stages::search_index_spec()), 0);
        feed(stage, 20);
    }
    EXPECT_EQ(reader().count(), id_count * 3 / 4);
    EXPECT_THAT(find("v12"), UnorderedElementsAreArray(find("")));
    EXPECT_THAT(find("東京"), UnorderedElementsAreArray(find("")));
    for (int seq = 1; seq < versions; ++seq) {
        EXPECT_EQ(reader().search(fmt::format("\"v{}\"", seq), 1).total, 0) << seq;
    }
}

TEST_F(search_index, understands_words_phrases_and_prefixes) {
    write({text("docs/pump-guide.md", "The configuration of a Café pump"),
           text("b", "pump near the well, and not a valve"), text("ru", "Привет, мир"),
           text("ja", "私は東京タワーへ行きました。"), text("zh", "我们使用Linux操作系统，京东")});
    const std::vector<std::pair<std::string, ids>> cases{
        {"PUMP", {"docs/pump-guide.md", "b"}},
        {"pump valve", {"b"}},
        {"pump — valve ...", {"b"}},
        {"cafe", {"docs/pump-guide.md"}},
        {"cafe\u0301", {"docs/pump-guide.md"}},
        {"guide", {"docs/pump-guide.md"}},
        {"pump-guide.md", {"docs/pump-guide.md"}},
        {"configurat", {}},
        {"configurat*", {"docs/pump-guide.md"}},
        {R"("the well")", {"b"}},
        {R"("well the")", {}},
        {R"("the we"*)", {"b"}},
        {R"(valve "the well)", {"b"}},
        {"pump AND NOT valve", {"b"}},
        {"NEAR(the well)", {"b"}},
        {"pump OR valve", {}},
        {"-valve ^well", {"b"}},
        {"body:valve", {}},
        {std::string("valve\0well\xff", 11), {"b"}},
        {"?!", {}},
        {"привет", {"ru"}},
        {"東京", {"ja"}},
        {"タワー\u3000東京", {"ja"}},
        {"京東", {}},
        {"系统 linux", {"zh"}},
    };
    for (const auto& [words, expected] : cases) {
        EXPECT_THAT(find(words), UnorderedElementsAreArray(expected)) << words;
    }
}

TEST_F(search_index, ranks_a_title_first_and_pages_through_results) {
    write({put("c", 1, R"({"title":"Other","text":"pump"})"),
           put("b", 1, R"({"title":"Pump","text":"other"})"), text("a", "valve"),
           text("d", "valve"), text("e", "valve")});
    const auto found = reader().search("pump", 10);
    ASSERT_THAT(find("pump"), ElementsAre("b", "c"));
    EXPECT_GT(found.hits[0].score, found.hits[1].score);
    EXPECT_GT(found.hits[1].score, 0);
    EXPECT_THAT(find("pump", 1, 1), ElementsAre("c"));
    EXPECT_EQ(reader().search("pump", 0).total, 2);
    EXPECT_THAT(find(" ", 2, 1), ElementsAre("b", "c"));
    EXPECT_EQ(reader().search("", 1).total, 5);
    EXPECT_THAT(find("", SIZE_MAX, SIZE_MAX), IsEmpty());
}

TEST_F(search_index, makes_snippets_of_one_line_with_the_callers_marks) {
    write({text("a", "An old\n\tCafé \x02 pump"), text("ja", "私は東京へ行く")});
    EXPECT_EQ(reader().search("cafe pum*", 1, 0, {"<b>", "</b>"}).hits.at(0).snippet,
              "An old <b>Café</b> <b>pump</b>");
    EXPECT_EQ(best("東京").snippet, "私は[東京]へ行く");
    EXPECT_EQ(best("").snippet, "An old Café pump");
}

/// FTS5's own snippet() would compare each of the 600,000 matches with every other.
TEST_F(search_index, finds_the_snippet_in_a_text_of_megabytes) {
    write({text("big", repeated("pump ", 100'000) + "Crème " + repeated("pump ", 500'000) +
                           "needle pump")});
    EXPECT_THAT(best("pump").snippet, ::testing::StartsWith("[pump] [pump]"));
    EXPECT_THAT(best("pump needle").snippet, HasSubstr("[needle]"));
    EXPECT_THAT(best("creme").snippet, HasSubstr("pump [Crème] pump"));
    EXPECT_LT(best("big").snippet.size(), 200U);
}

TEST_F(search_index, takes_anything_that_a_user_types) {
    write({text("a", "pump AND valve near é 東京 " + repeated("é", 40'000))});
    const std::vector<std::string> pieces{
        "pump", "valve",  "AND", "OR", "NOT", "NEAR",   " ",    " ",     "\"",
        "\"",   "*",      "-",   "+",  ":",   "^",      "(",    ")",     "{",
        "}",    ",",      "'",   "\\", "_",   "\n",     "\x1f", "\xff",  "\xe6\x9d",
        "é",    "\u0301", "—",   "。", "東",  "\u0e31", "😀",   "title", std::string(1, '\0')};
    auto index = reader();
    std::seed_seq seed{1};
    std::mt19937 random(seed);
    int with_hits = 0;
    for (int round = 0; round < 5000; ++round) {
        std::string words;
        for (auto count = random() % 9; count > 0; --count) {
            words += pieces[random() % pieces.size()];
        }
        search::results found;
        ASSERT_NO_THROW(found = index.search(words, round % 10 == 0 ? 1 : 0)) << excerpt(words);
        EXPECT_TRUE(found.hits.empty() || is_utf8(found.hits[0].snippet)) << excerpt(words);
        with_hits += found.total > 0 ? 1 : 0;
    }
    EXPECT_GT(with_hits, 500);

    std::string many;
    for (int i = 0; i < 3000; ++i) {
        many += fmt::format("w{} ", i);
    }
    write({text("many", many)});
    EXPECT_THAT(find(many), ElementsAre("many"));
    EXPECT_THAT(find(many + "absent"), IsEmpty());
    EXPECT_THAT(find('"' + many), ElementsAre("many"));
    EXPECT_THAT(find(repeated("pump ", 5000)), ElementsAre("a"));
    EXPECT_THAT(find(repeated("x", 100'000) + '*'), IsEmpty());
}

TEST_F(search_index, names_the_indexes_that_exist) {
    const auto& folder = bench.folder.path();
    const auto error_for = [&](std::string_view name) {
        return error_of<search::unknown_index>([&] { search::index_reader(folder, name).count(); });
    };
    restart("docs.v2");
    EXPECT_THAT(search::index_names(folder), ElementsAre("default", "docs.v2"));
    EXPECT_THAT(search::index_names(folder / "absent"), IsEmpty());
    EXPECT_THAT(error_for("defualt"), HasSubstr(R"(did you mean "default"?)"));
    EXPECT_THAT(error_for("../indexes/default"), HasSubstr("there is no index"));
    std::ofstream(search::index_file(folder, "unborn")).flush();
    EXPECT_THAT(error_for("unborn"), HasSubstr("has not been written yet"));
}

/// Writes ten new records a batch, and a byte to `progress` after each, until it is killed.
[[noreturn]] void write_until_killed(const std::filesystem::path& data_dir, int progress) {
    alarm(60);
    stage_bench bench;
    std::filesystem::remove(bench.folder.path());
    bench.context.data_dir = data_dir;
    const auto stage = bench.make<target>(stages::search_index_spec());
    for (int next = 0;;) {
        std::vector<record> records;
        while (records.size() < 10) {
            records.push_back(text(std::to_string(next++), "pump"));
        }
        call_and_wait(*stage, std::move(records));
        if (::write(progress, ".", 1) != 1) {
            _exit(1);
        }
    }
}

TEST(index_reader, reads_while_another_process_writes_and_after_it_is_killed) {
    const temp_folder folder;
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe(ends.data()), 0);
    const pid_t writer = fork();
    ASSERT_GE(writer, 0);
    if (writer == 0) {
        write_until_killed(folder.path(), ends[1]);
    }
    close(ends[1]);
    std::int64_t acknowledged = 0;
    for (char byte = 0; acknowledged < 200 && read(ends[0], &byte, 1) == 1;) {
        acknowledged += 10;
        const auto total = search::index_reader(folder.path(), "default").search("pump", 3).total;
        EXPECT_GE(total, acknowledged);
        EXPECT_EQ(total % 10, 0);
    }
    kill(writer, SIGKILL);
    waitpid(writer, nullptr, 0);
    close(ends[0]);

    search::index_reader after(folder.path(), "default");
    EXPECT_GE(after.count(), 200);
    EXPECT_EQ(after.search("pump", 3).total, after.count());
}

}  // namespace
}  // namespace penstock::testing
