#include "resequencer/ledger.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/store/sqlite.hpp"
#include "platform/wait.hpp"
#include "tests/support/records.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

mark mark_at(std::int64_t seq) {
    const version own{.epoch = 2, .seq = seq, .moves = 1, .origin = place{7, 3, 8, 99, 12345}};
    return {.highest = own, .whole = version{.seq = 1}, .registered_through = 99};
}

ledger::marks load(ledger& from, const std::vector<std::string>& ids) {
    return *wait_for<ledger::marks>([&](auto done) {
        from.load(ids, [done](const outcome& result, ledger::marks found) {
            EXPECT_TRUE(result.ok()) << result.reason;
            done(std::move(found));
        });
    });
}

void save(ledger& to, const std::vector<ledger::entry>& entries) {
    EXPECT_TRUE(wait_for<outcome>([&](auto done) { to.save(entries, done); })->ok());
}

class ledger_contract : public ::testing::TestWithParam<std::string> {
protected:
    testing::temp_folder folder;
    std::unique_ptr<ledger> subject = GetParam() == "memory"
                                          ? open_memory_ledger("own")
                                          : open_embedded_ledger(folder.path() / "marks.db");
};

TEST_P(ledger_contract, answers_for_each_id_in_order) {
    save(*subject, {{"a", mark_at(1)}, {"b", mark_at(9007199254740993)}});
    EXPECT_THAT(load(*subject, {"b", "unknown", "a"}),
                ElementsAre(mark_at(9007199254740993), std::nullopt, mark_at(1)));
}

TEST_P(ledger_contract, keeps_the_whole_place_of_a_version) {
    save(*subject, {{"a", mark_at(1)}});
    EXPECT_EQ(load(*subject, {"a"}).front()->highest.origin, mark_at(1).highest.origin);
}

TEST_P(ledger_contract, tells_similar_ids_apart) {
    const std::string with_nul("a\0b", 3);
    save(*subject, {{"a", mark_at(1)}, {"A", mark_at(2)}, {with_nul, mark_at(3)}});
    EXPECT_THAT(load(*subject, {"a", "A", with_nul, "a "}),
                ElementsAre(mark_at(1), mark_at(2), mark_at(3), std::nullopt));
}

TEST_P(ledger_contract, takes_calls_in_the_order_made) {
    for (std::int64_t seq = 1; seq <= 100; ++seq) {
        subject->save({{"a", mark_at(seq)}}, [](const outcome&) {});
    }
    EXPECT_THAT(load(*subject, {"a"}), ElementsAre(mark_at(100)));
}

INSTANTIATE_TEST_SUITE_P(each, ledger_contract, ::testing::Values("memory", "embedded"),
                         [](const auto& own) { return own.param; });

TEST(embedded_ledger, keeps_its_marks_and_its_identity_across_a_restart) {
    const testing::temp_folder folder;
    auto subject = open_embedded_ledger(folder.path() / "a.db");
    const auto identity = subject->identity();
    save(*subject, {{"a", mark_at(5)}});
    subject.reset();
    subject = open_embedded_ledger(folder.path() / "a.db");
    EXPECT_THAT(load(*subject, {"a"}), ElementsAre(mark_at(5)));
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
