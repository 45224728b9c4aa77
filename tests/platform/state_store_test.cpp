#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/store/embedded_state.hpp"
#include "platform/store/mongo_state.hpp"
#include "tests/support/mongo.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

class state_store_contract : public ::testing::TestWithParam<std::string> {
protected:
    std::unique_ptr<state_store> open(const std::string& name) {
        if (GetParam() == "embedded") {
            return open_embedded_state(folder.path() / name);
        }
        return open_mongo_state((database ? *database : database.emplace()).connect(), name);
    }

    void write(const std::vector<state_store::entry>& entries) { subject->write(entries); }

    std::vector<std::optional<std::string>> read(const std::vector<std::string>& keys) {
        return subject->read(keys);
    }

    std::vector<std::string> keys_after(std::string_view key, std::size_t limit) {
        std::vector<std::string> keys;
        for (const auto& each : subject->scan(key, limit)) {
            keys.push_back(each.key);
        }
        return keys;
    }

    testing::temp_folder folder;
    std::optional<testing::mongo_database> database;
    std::unique_ptr<state_store> subject = open("agent");
};

TEST_P(state_store_contract, answers_for_each_key_in_order) {
    write({{"a", "\0\xff"s}, {"b", ""}, {"", "of the empty key"}});
    EXPECT_THAT(read({"b", "unknown", "a", "", "b"}),
                ElementsAre("", std::nullopt, "\0\xff"s, "of the empty key", ""));
}

TEST_P(state_store_contract, takes_empty_calls) {
    write({});
    write({{"a", "1"}});
    EXPECT_THAT(read({}), IsEmpty());
    EXPECT_THAT(keys_after("", 0), IsEmpty());
}

TEST_P(state_store_contract, replaces_and_removes) {
    write({{"a", "old"}, {"b", "old"}});
    write({{"a", "new"}, {"b", std::nullopt}, {"unknown", std::nullopt}});
    EXPECT_THAT(read({"a", "b"}), ElementsAre("new", std::nullopt));
    EXPECT_THAT(keys_after("", 10), ElementsAre("a"));
}

TEST_P(state_store_contract, keeps_the_last_entry_of_a_key_in_one_write) {
    write(
        {{"a", std::nullopt}, {"b", "1"}, {"c", "1"}, {"a", "2"}, {"b", std::nullopt}, {"c", "2"}});
    EXPECT_THAT(read({"a", "b", "c"}), ElementsAre("2", std::nullopt, "2"));
}

TEST_P(state_store_contract, scans_in_byte_order_whatever_the_length) {
    std::vector<std::string> keys;
    std::vector<state_store::entry> entries;
    for (int byte = 255; byte >= 0; --byte) {
        for (const auto& rest : {""s, "\0"s, "\0z"s, "long"s, "\xc3\xa9"s, "\xff"s}) {
            keys.push_back(static_cast<char>(byte) + rest);
            entries.push_back({keys.back(), "of " + keys.back()});
        }
    }
    write(entries);
    std::ranges::sort(keys);

    std::vector<std::string> scanned;
    for (auto page = subject->scan("", 125); !page.empty();
         page = subject->scan(page.back().key, 125)) {
        EXPECT_LE(page.size(), 125);
        for (const auto& [key, value] : page) {
            EXPECT_EQ(value, "of " + key);
            scanned.push_back(key);
        }
    }
    EXPECT_EQ(scanned, keys);
}

TEST_P(state_store_contract, outlasts_a_restart_and_keeps_agents_apart) {
    write({{"a", "1"}});
    subject = open("other");
    EXPECT_THAT(read({"a"}), ElementsAre(std::nullopt));
    subject = open("agent");
    EXPECT_THAT(read({"a"}), ElementsAre("1"));
}

INSTANTIATE_TEST_SUITE_P(each, state_store_contract, ::testing::Values("embedded", "mongodb"),
                         [](const auto& own) { return own.param; });

TEST(mongo_state, throws_while_the_server_is_down) {
    const testing::absent_mongodb server;
    const auto subject =
        open_mongo_state(std::make_shared<mongo::cluster>(mongo::options{server.uri()}), "agent");
    const state_store::entry entry{"a", "1"};
    EXPECT_THROW(subject->read({&entry.key, 1}), mongo::error);
    EXPECT_THROW(subject->scan("", 1), mongo::error);
    EXPECT_THROW(subject->write({&entry, 1}), mongo::error);
}

TEST(mongo_state, throws_if_a_write_is_not_confirmed) {
    testing::mongo_database database;
    const auto subject = open_mongo_state(database.connect(), "agent");
    const state_store::entry entry{"a", "1"};
    database.fail("update", {{"closeConnection", true}});
    EXPECT_THROW(subject->write({&entry, 1}), mongo::error);
}

}  // namespace
}  // namespace penstock
