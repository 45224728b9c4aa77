#include "resequencer/ledger.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/store/sqlite.hpp"
#include "platform/wait.hpp"
#include "tests/support/records.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;
using ::testing::UnorderedElementsAre;

const wall_time noon(1'700'000'000s);

/// Makes a call that must work, and returns its list.
template <typename Item, typename Call>
std::vector<Item> answer_of(Call call) {
    return wait_for<std::vector<Item>>([&](auto done) {
               call([done](const outcome& result, std::vector<Item> items) {
                   EXPECT_TRUE(result.ok()) << result.reason;
                   done(std::move(items));
               });
           })
        .value_or(std::vector<Item>());
}

std::vector<stored_mark> load(ledger& from, const std::vector<std::string>& ids) {
    return answer_of<stored_mark>([&](auto done) { from.load(ids, done); });
}

std::vector<std::string> contents(ledger& from, const std::vector<std::string>& ids) {
    std::vector<std::string> found;
    for (const auto& each : load(from, ids)) {
        found.push_back(each.content);
    }
    return found;
}

/// Returns the indexes of the refused.
std::vector<std::size_t> save(ledger& to, const std::vector<mark_change>& changes) {
    return answer_of<std::size_t>([&](auto done) { to.save(changes, done); });
}

void add(ledger& to, const std::vector<registration>& registered) {
    const auto result = wait_for<outcome>([&](auto done) { to.add(registered, done); });
    EXPECT_TRUE(result && result->ok());
}

std::vector<registration> resolve(ledger& in, const std::vector<registration>& arrived) {
    return answer_of<registration>([&](auto done) { in.resolve(arrived, done); });
}

std::vector<registration> take_expired(ledger& from, wall_time now, std::size_t limit = 100) {
    return answer_of<registration>([&](auto done) { from.take_expired(now, limit, done); });
}

registration owed(const std::string& id, const std::string& rank, wall_time since = noon) {
    return {id, rank, std::string("\0\xff", 2) + rank, since, since + 1h};
}

class ledger_contract : public ::testing::TestWithParam<std::string> {
protected:
    testing::temp_folder folder;
    std::unique_ptr<ledger> subject = GetParam() == "memory"
                                          ? open_memory_ledger("own")
                                          : open_embedded_ledger(folder.path() / "marks.db");
};

TEST_P(ledger_contract, answers_for_each_id_in_order) {
    const std::string any_bytes("\0\xff\x80", 3);
    EXPECT_THAT(save(*subject, {{"a", {"first", 1}}, {"b", {any_bytes, 2}}}), IsEmpty());
    EXPECT_THAT(contents(*subject, {"b", "unknown", "a"}), ElementsAre(any_bytes, "", "first"));
}

TEST_P(ledger_contract, takes_empty_calls) {
    add(*subject, {});
    EXPECT_THAT(save(*subject, {}), IsEmpty());
    EXPECT_THAT(load(*subject, {}), IsEmpty());
    EXPECT_THAT(resolve(*subject, {}), IsEmpty());
}

TEST_P(ledger_contract, tells_similar_ids_apart) {
    const std::string with_nul("a\0b", 3);
    const std::string longest(max_id_size, 'a');
    save(*subject, {{"a", {"1", 1}},
                    {"A", {"2", 2}},
                    {with_nul, {"3", 3}},
                    {"$a.b", {"4", 4}},
                    {longest, {"5", 5}}});
    EXPECT_THAT(contents(*subject, {"a", "A", with_nul, "a ", "$a.b", longest}),
                ElementsAre("1", "2", "3", "", "4", "5"));
}

TEST_P(ledger_contract, replaces_the_mark_that_was_loaded) {
    save(*subject, {{"a", {"old", 1}}});
    const auto loaded = load(*subject, {"a"}).at(0);
    EXPECT_THAT(save(*subject, {{"a", {"new", 2}, loaded.stamp}}), IsEmpty());
    EXPECT_THAT(contents(*subject, {"a"}), ElementsAre("new"));
}

TEST_P(ledger_contract, keeps_a_mark_until_it_expires) {
    save(*subject, {{"a", {"deleted", 1}, 0, wall_now() + 1h}});
    save(*subject, {{"b", {"1", 2}}, {"c", {"1", 3}}});
    EXPECT_THAT(contents(*subject, {"a"}), ElementsAre("deleted"));
}

TEST_P(ledger_contract, keeps_the_highest_registration_and_when_the_first_was_made) {
    add(*subject, {owed("a", "2")});
    add(*subject, {owed("a", "3", noon + 1min)});
    add(*subject, {owed("a", "1", noon + 2min)});
    auto expected = owed("a", "3", noon + 1min);
    expected.since = noon;
    EXPECT_THAT(resolve(*subject, {owed("a", "0")}), ElementsAre(expected));
}

TEST_P(ledger_contract, resolves_a_registration_only_by_its_version_or_a_higher_one) {
    add(*subject, {owed("lower", "5"), owed("same", "5"), owed("higher", "5")});
    EXPECT_THAT(resolve(*subject, {owed("lower", "4"), owed("same", "5"), owed("higher", "6"),
                                   owed("unknown", "1")}),
                ElementsAre(owed("lower", "5")));
    EXPECT_THAT(take_expired(*subject, noon + 24h), ElementsAre(owed("lower", "5")));
}

TEST_P(ledger_contract, counts_a_repeated_registration_once) {
    add(*subject, {owed("a", "1")});
    add(*subject, {owed("a", "1")});
    resolve(*subject, {owed("a", "1")});
    EXPECT_THAT(take_expired(*subject, noon + 24h), IsEmpty());
}

TEST_P(ledger_contract, hands_out_each_expired_registration_once) {
    add(*subject, {owed("a", "1"), owed("b", "1"), owed("c", "1"), owed("young", "1", noon + 1s)});
    auto taken = take_expired(*subject, noon + 1h, 2);
    ASSERT_THAT(taken, SizeIs(2));
    const auto rest = take_expired(*subject, noon + 1h, 2);
    taken.insert(taken.end(), rest.begin(), rest.end());
    EXPECT_THAT(taken, UnorderedElementsAre(owed("a", "1"), owed("b", "1"), owed("c", "1")));
}

INSTANTIATE_TEST_SUITE_P(each, ledger_contract, ::testing::Values("memory", "embedded"),
                         [](const auto& own) { return own.param; });

TEST(memory_ledger, forgets_expired_marks_as_it_grows) {
    const auto subject = open_memory_ledger("own");
    save(*subject, {{"gone", {"deleted"}, 0, noon}, {"kept", {"written"}}});
    EXPECT_THAT(contents(*subject, {"gone", "kept"}), ElementsAre("", "written"));
}

TEST(embedded_ledger, forgets_expired_marks_as_it_is_written) {
    const testing::temp_folder folder;
    const auto subject = open_embedded_ledger(folder.path() / "a.db");
    save(*subject, {{"gone", {"deleted"}, 0, noon}, {"kept", {"written"}}});
    for (int round = 0; round < 8; ++round) {
        std::vector<mark_change> changes(4000, {.next = {std::string(1100, 'x')}});
        for (std::size_t i = 0; i < changes.size(); ++i) {
            changes[i].id = std::to_string(i);
        }
        save(*subject, changes);
    }
    EXPECT_THAT(contents(*subject, {"gone", "kept"}), ElementsAre("", "written"));
}

TEST(embedded_ledger, keeps_everything_and_its_identity_across_a_restart) {
    const testing::temp_folder folder;
    auto subject = open_embedded_ledger(folder.path() / "a.db");
    const auto identity = subject->identity();
    save(*subject, {{"a", {"mark"}}});
    add(*subject, {owed("a", "1")});
    subject.reset();
    subject = open_embedded_ledger(folder.path() / "a.db");
    EXPECT_THAT(contents(*subject, {"a"}), ElementsAre("mark"));
    EXPECT_THAT(take_expired(*subject, noon + 1h), ElementsAre(owed("a", "1")));
    EXPECT_EQ(subject->identity(), identity);
    EXPECT_NE(open_embedded_ledger(folder.path() / "b.db")->identity(), identity);
}

TEST(embedded_ledger, refuses_a_file_of_a_later_format) {
    const testing::temp_folder folder;
    const auto file = folder.path() / "a.db";
    sqlite::database(file, {.format = 99, .create = "CREATE TABLE later (x)"}).execute("SELECT 1");
    EXPECT_THAT(testing::error_of<sqlite::error>([&] { open_embedded_ledger(file); }),
                HasSubstr("has format 99"));
}

}  // namespace
}  // namespace penstock
