#include "resequencer/ledger.hpp"

#include <future>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/store/sqlite.hpp"
#include "platform/wait.hpp"
#include "resequencer/mongo_ledger.hpp"
#include "tests/support/mongo.hpp"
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
    return wait_for<std::vector<Item>>([&](const auto& done) {
               call([done](const outcome& result, std::vector<Item> items) {
                   EXPECT_TRUE(result.ok()) << result.reason;
                   done(std::move(items));
               });
           })
        .value_or(std::vector<Item>());
}

std::vector<stored_mark> load(ledger& from, const std::vector<std::string>& ids) {
    return answer_of<stored_mark>([&](const auto& done) { from.load(ids, done); });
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
    return answer_of<std::size_t>([&](const auto& done) { to.save(changes, done); });
}

void add(ledger& to, const std::vector<registration>& registered) {
    const auto result = wait_for<outcome>([&](const auto& done) { to.add(registered, done); });
    EXPECT_TRUE(result && result->ok());
}

std::vector<registration> resolve(ledger& in, const std::vector<registration>& arrived) {
    return answer_of<registration>([&](const auto& done) { in.resolve(arrived, done); });
}

std::vector<registration> take_expired(ledger& from, wall_time now, std::size_t limit = 100) {
    return answer_of<registration>([&](const auto& done) { from.take_expired(now, limit, done); });
}

registration owed(const std::string& id, const std::string& rank, wall_time since = noon) {
    return {id, rank, std::string("\0\xff", 2) + rank, since, since + 1h};
}

class ledger_contract : public ::testing::TestWithParam<std::string> {
protected:
    std::unique_ptr<ledger> open() {
        if (GetParam() == "mongodb") {
            return open_mongo_ledger(database.emplace().connect(), "gate");
        }
        return GetParam() == "memory" ? open_memory_ledger("own")
                                      : open_embedded_ledger(folder.path() / "marks.db");
    }

    testing::temp_folder folder;
    std::optional<testing::mongo_database> database;
    std::unique_ptr<ledger> subject = open();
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

TEST_P(ledger_contract, compares_ranks_byte_by_byte) {
    add(*subject, {owed("a", "$Z"), owed("b", "9")});
    add(*subject, {owed("a", "$a"), owed("b", "10")});
    EXPECT_THAT(take_expired(*subject, noon + 1h, 0), IsEmpty());
    EXPECT_THAT(take_expired(*subject, noon + 1h),
                UnorderedElementsAre(owed("a", "$a"), owed("b", "9")));
}

TEST_P(ledger_contract, takes_calls_of_many_ids_long_ids_and_large_marks) {
    std::string large;
    large.resize(15'000'000, 'm');
    std::vector<std::string> ids;
    std::vector<mark_change> changes;
    std::vector<registration> registered;
    for (std::int64_t i = 0; i < 20'000; ++i) {
        auto id = std::to_string(i);
        id.resize(i < 2500 ? max_id_size : id.size());
        ids.push_back(id);
        changes.push_back({id, {i % 9000 == 1 ? large : "m", i + 1}});
        registered.push_back(owed(id, "1"));
    }
    EXPECT_THAT(save(*subject, changes), IsEmpty());
    EXPECT_TRUE(std::ranges::equal(contents(*subject, ids), changes, {}, {},
                                   [](const auto& each) { return each.next.content; }));
    add(*subject, registered);
    EXPECT_EQ(take_expired(*subject, noon + 1h, 1500).size(), 1500);
    EXPECT_EQ(resolve(*subject, registered).size(), 0);
    EXPECT_EQ(take_expired(*subject, noon + 1h).size(), 0);
}

INSTANTIATE_TEST_SUITE_P(each, ledger_contract, ::testing::Values("memory", "embedded", "mongodb"),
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
        std::vector<mark_change> changes(4000, {.next = {std::string(2200, 'x')}});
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

/// Two processes with one gate.
class mongo_ledger : public ::testing::Test {
protected:
    static outcome try_to_save(ledger& to, const std::vector<mark_change>& changes) {
        return *wait_for<outcome>([&](const auto& done) {
            to.save(changes, [done](const outcome& result, const auto&) { done(result); });
        });
    }

    testing::mongo_database database;
    std::unique_ptr<ledger> one = open_mongo_ledger(database.connect(), "gate");
    std::unique_ptr<ledger> other = open_mongo_ledger(database.connect(), "gate");
};

TEST_F(mongo_ledger, is_shared_by_processes_and_not_by_gates) {
    save(*one, {{"a", {"mark", 7}}, {"\xff", {"not text", 8}}});
    EXPECT_EQ(load(*other, {"a"}).at(0).stamp, 7);
    EXPECT_THAT(contents(*other, {"\xff"}), ElementsAre("not text"));
    EXPECT_THAT(database.find("marks.gate", {{"_id", "a"}}), SizeIs(1));
    EXPECT_THAT(contents(*open_mongo_ledger(database.connect(), "next"), {"a"}), ElementsAre(""));
    EXPECT_TRUE(one->durable());
    EXPECT_EQ(one->identity(), "");
}

TEST_F(mongo_ledger, refuses_the_stale_saves_of_a_former_owner_and_takes_its_others) {
    save(*one, {{"a", {"old", 1}}, {"b", {"old", 2}}});
    save(*other, {{"a", {"new", 3}, 1}, {"c", {"new", 4}}});
    EXPECT_THAT(
        save(
            *one,
            {{"a", {"late", 5}, 1}, {"b", {"late", 6}, 2}, {"c", {"late", 7}}, {"d", {"late", 8}}}),
        ElementsAre(0, 2));
    EXPECT_THAT(contents(*other, {"a", "b", "c", "d"}), ElementsAre("new", "late", "new", "late"));
}

TEST_F(mongo_ledger, accepts_a_change_whose_mark_is_gone) {
    EXPECT_THAT(save(*one, {{"a", {"next", 2}, 1}}), IsEmpty());
    EXPECT_THAT(contents(*one, {"a"}), ElementsAre("next"));
}

TEST_F(mongo_ledger, lets_one_of_two_racing_saves_win) {
    for (std::int64_t round = 0; round < 2; ++round) {
        const auto race = [&](ledger& to, std::int64_t stamp, std::vector<mark_change> changes) {
            for (auto& each : changes) {
                each.next = {"mark", stamp};
            }
            return save(to, changes).size();
        };
        std::vector<std::string> ids(500);
        std::ranges::generate(ids, [next = 0]() mutable { return std::to_string(next++); });
        std::vector<mark_change> changes;
        for (const auto& each : load(*one, ids)) {
            changes.push_back({.id = ids[changes.size()], .replaces = each.stamp});
        }
        auto rival = std::async(std::launch::async, race, std::ref(*other), 10 + round, changes);
        const auto refused = race(*one, 20 + round, changes);
        EXPECT_EQ(refused + rival.get(), ids.size());
    }
}

TEST_F(mongo_ledger, accepts_the_repeat_of_a_save_that_landed_unconfirmed) {
    const std::vector<std::pair<std::string, mark_change>> cases{{"insert", {"a", {"first", 1}}},
                                                                 {"update", {"a", {"next", 2}, 1}}};
    for (const auto& [command, change] : cases) {
        database.fail(command, {{"writeConcernError",
                                 mongo::document{{"code", 64}, {"errmsg", "timed out"}}}});
        EXPECT_EQ(try_to_save(*one, {change}).result, outcome::kind::unavailable);
        EXPECT_THAT(contents(*one, {"a"}), ElementsAre(change.next.content));
        EXPECT_THAT(save(*one, {change}), IsEmpty());
    }
}

TEST_F(mongo_ledger, forgets_expired_marks_although_its_index_failed_at_first) {
    database.fail("createIndexes", {{"errorCode", 13}});
    save(*one, {{"revived", {"deleted", 1}, 0, noon}});
    save(*one, {{"revived", {"written", 2}, 1}, {"gone", {"deleted", 3}, 0, noon}});
    EXPECT_TRUE(testing::eventually([&] {
        save(*one, {{"young", {"deleted", 4}, 4, wall_now() + 1h}});
        return contents(*one, {"gone"}).at(0).empty();
    }));
    EXPECT_THAT(contents(*one, {"revived", "young"}), ElementsAre("written", "deleted"));
}

std::vector<registration> owed_by_many(const std::string& rank) {
    std::vector<registration> all(200);
    std::ranges::generate(all, [&, id = 0]() mutable { return owed(std::to_string(id++), rank); });
    return all;
}

TEST_F(mongo_ledger, keeps_the_highest_of_concurrent_registrations) {
    std::vector<std::jthread> racers;
    for (const int rank : {3, 8, 1, 6, 5, 2, 7, 4}) {
        racers.emplace_back(
            [&, rank] { add(rank % 2 == 0 ? *one : *other, owed_by_many(std::to_string(rank))); });
    }
    racers.clear();
    EXPECT_THAT(resolve(*one, owed_by_many("0")),
                ::testing::UnorderedElementsAreArray(owed_by_many("8")));
}

TEST_F(mongo_ledger, keeps_a_higher_registration_that_races_a_resolve) {
    for (int round = 1; round < 9; ++round) {
        add(*one, owed_by_many(std::to_string(round)));
        auto rival = std::async(std::launch::async,
                                [&] { add(*other, owed_by_many(std::to_string(round + 1))); });
        resolve(*one, owed_by_many(std::to_string(round)));
        rival.get();
        EXPECT_THAT(resolve(*one, owed_by_many("0")),
                    ::testing::UnorderedElementsAreArray(owed_by_many(std::to_string(round + 1))));
    }
}

TEST_F(mongo_ledger, hands_an_expired_registration_to_one_of_two_processes) {
    add(*one, owed_by_many("1"));
    auto rival =
        std::async(std::launch::async, [&] { return take_expired(*other, noon + 1h, 1000); });
    auto taken = take_expired(*one, noon + 1h, 1000);
    std::ranges::copy(rival.get(), std::back_inserter(taken));
    EXPECT_THAT(taken, ::testing::UnorderedElementsAreArray(owed_by_many("1")));
    EXPECT_THAT(database.find("registrations.gate"), IsEmpty());
}

TEST_F(mongo_ledger, hands_out_a_registration_whose_taker_has_died) {
    add(*one, {owed("abandoned", "1"), owed("being taken", "1")});
    const auto claim = [](std::string_view id, wall_time until) {
        return mongo::update_one(
            {{"_id", id}}, mongo::document{{"$set", mongo::document{{"claimed_until", until}}}});
    };
    database.run({{"update", "registrations.gate"},
                  {"updates", mongo::array{claim("abandoned", wall_now() - 1s),
                                           claim("being taken", wall_now() + 1h)}}});
    EXPECT_THAT(take_expired(*one, noon + 1h), ElementsAre(owed("abandoned", "1")));
}

TEST_F(mongo_ledger, is_unavailable_while_the_server_is_down) {
    const testing::absent_mongodb server;
    const auto subject =
        open_mongo_ledger(std::make_shared<mongo::cluster>(mongo::options{server.uri()}), "gate");
    testing::inbox<outcome> results;
    const auto note = [&](const outcome& result, const auto&...) { results.put(result); };
    subject->load({"a"}, note);
    subject->save({{"a", {"mark", 1}}}, note);
    subject->add({owed("a", "1")}, note);
    subject->resolve({owed("a", "1")}, note);
    subject->take_expired(noon, 1, note);
    for (int call = 0; call < 5; ++call) {
        const auto result = results.take();
        EXPECT_EQ(result.result, outcome::kind::unavailable);
        EXPECT_THAT(result.reason, HasSubstr("cannot reach MongoDB"));
    }
}

TEST_F(mongo_ledger, refuses_a_gate_name_that_mongodb_would) {
    EXPECT_THAT(testing::error_of([&] { open_mongo_ledger(database.connect(), "a$b"); }),
                HasSubstr("allows no collection"));
}

}  // namespace
}  // namespace penstock
