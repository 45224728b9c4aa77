#include <future>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/store/mongo/from_json.hpp"
#include "record/json_edit.hpp"
#include "tests/support/mongo.hpp"
#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock::stages {

stage_spec mongodb_spec();

namespace {

using namespace std::chrono_literals;
using mongo::array;
using mongo::document;
using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;
using ::testing::StartsWith;

record put(std::string id, std::int64_t seq, std::string attributes = "{}") {
    return {.id = std::move(id),
            .version = {.seq = seq},
            .attributes = json_object::checked(bytes(std::move(attributes)), "attributes")};
}

record patch(std::string id, std::int64_t seq, std::string changes) {
    auto made = put(std::move(id), seq, std::move(changes));
    made.op = operation::patch;
    return made;
}

record erase(std::string id, std::int64_t seq) {
    return {.id = std::move(id), .op = operation::erase, .version = {.seq = seq}};
}

document bson_of(std::string_view json) {
    return mongo::from_json(check_json(json));
}

/// As `attributes_of` shows it.
std::string shown(std::string_view json) {
    return mongo::value(bson_of(json)).show();
}

auto failed_with(const std::string& reason) {
    return AllOf(StartsWith("failed: "), HasSubstr(reason));
}

class mongodb_target : public ::testing::Test {
protected:
    std::shared_ptr<target> open(const std::string& uri, std::string_view more = "") {
        return bench.make<target>(mongodb_spec(),
                                  fmt::format("{{uri: '{}', database: {}, collection: c, {}}}", uri,
                                              database.name(), more));
    }

    /// Each outcome in words.
    static std::vector<std::string> write_to(target& to, std::vector<record> records) {
        constexpr std::array names{"done", "superseded", "retry: ", "unavailable: ", "failed: "};
        std::vector<std::string> said;
        for (const auto& each : testing::call_and_wait(to, std::move(records)).outcomes) {
            said.push_back(names.at(static_cast<std::size_t>(each.result)) + each.reason);
        }
        return said;
    }

    std::vector<std::string> write(std::vector<record> records) {
        return write_to(*subject, std::move(records));
    }

    document stored(std::string_view id) { return database.find("c", {{"_id", id}}).at(0); }

    std::string attributes_of(std::string_view id) {
        const auto whole = stored(id);
        document attributes;
        for (const auto& [name, content] : mongo::value(whole).fields()) {
            if (name != "_id" && name != "_penstock") {
                attributes.add(name, content);
            }
        }
        return mongo::value(attributes).show();
    }

    void create_index(std::string_view json) {
        database.run({{"createIndexes", "c"}, {"indexes", array{bson_of(json)}}});
    }

    testing::mongo_database database;
    testing::stage_bench bench;
    std::shared_ptr<target> subject = open(database.uri());
};

TEST_F(mongodb_target, stores_attributes_as_fields_that_can_be_queried) {
    auto item = put("doc#0", 17, R"({"title": "Pump", "size": {"mm": 40}})");
    item.source = "crm";
    item.parent = "doc";
    item.version.epoch = 2;
    EXPECT_THAT(write({item, put("other", 1)}), Each("done"));
    EXPECT_NE(dynamic_cast<fenced_target*>(subject.get()), nullptr);
    EXPECT_THAT(database.find("c", bson_of(R"({"_id": "doc#0", "title": "Pump",
        "size.mm": {"$gt": 39}, "_penstock.epoch": 2, "_penstock.seq": 17,
        "_penstock.source": "crm", "_penstock.parent": "doc", "_penstock.deleted": null})")),
                SizeIs(1));
}

TEST_F(mongodb_target, refuses_an_older_version_and_passes_an_equal_one_again) {
    write({put("a", 5, R"({"old": 1})"), put("b", 5, R"({"old": 1})"), put("c", 5)});
    EXPECT_THAT(write({put("a", 4), put("b", 5, R"({"new": 1})"), erase("c", 4)}),
                ElementsAre("superseded", "done", "superseded"));
    EXPECT_EQ(attributes_of("a"), shown(R"({"old": 1})"));
    EXPECT_EQ(attributes_of("b"), shown(R"({"new": 1})"));
    EXPECT_FALSE(stored("c")["_penstock"]["deleted"].exists());
}

TEST_F(mongodb_target, keeps_a_record_deleted_until_a_newer_version_comes) {
    write({put("a", 3, R"({"n": 3})")});
    write({erase("a", 5), erase("never seen", 5)});
    subject = open(database.uri());
    EXPECT_THAT(write({put("a", 4), put("never seen", 4)}), Each("superseded"));
    EXPECT_THAT(database.find("c", {{"_penstock.deleted", true}}), SizeIs(2));
    EXPECT_EQ(attributes_of("a"), shown("{}"));
    EXPECT_GT(stored("a")["_penstock"]["expires"].date(), wall_now() + 29 * 24h);

    EXPECT_THAT(write({patch("a", 6, R"({"m": 6})")}), ElementsAre("done"));
    EXPECT_EQ(attributes_of("a"), shown(R"({"m": 6})"));
    EXPECT_FALSE(stored("a")["_penstock"]["expires"].exists());
}

TEST_F(mongodb_target, forgets_a_tombstone_after_keep_deleted) {
    subject = open(database.uri(), "keep_deleted: 1ms");
    EXPECT_THAT(write({erase("gone", 1), put("kept", 1)}), Each("done"));
    EXPECT_TRUE(testing::eventually([&] { return database.find("c", {{"_id", "gone"}}).empty(); }));
    EXPECT_THAT(database.find("c"), SizeIs(1));
}

TEST_F(mongodb_target, follows_an_id_into_a_topic_that_was_created_anew) {
    const auto at = [](std::int64_t log, std::int64_t offset) {
        return record{.id = "a", .version = {.origin = place{.log = log, .offset = offset}}};
    };
    write({at(1, 900)});
    EXPECT_THAT(write({at(2, 3)}), ElementsAre("done"));
    EXPECT_THAT(write({at(2, 2)}), ElementsAre("superseded"));
    EXPECT_GT(stored("a")["_penstock"]["seq"].integer(), 900);
}

TEST_F(mongodb_target, merges_patches) {
    const std::string base = R"({"a": {"b": 1, "c": 2}, "d": [1], "e": 1.0, "f": null, "g": 1})";
    const std::string changes =
        R"({"h": {"i": null}, "a": {"b": null, "$x.y": [null]}, "d": {"0": 2}, "g": null})";
    write({put("a", 1, base)});
    EXPECT_THAT(write({patch("a", 2, changes), patch("new", 1, R"({"a": 1, "b": null})")}),
                Each("done"));
    EXPECT_EQ(attributes_of("a"), shown(json_merge(json_view(base), json_view(changes))));
    EXPECT_EQ(attributes_of("new"), shown(R"({"a": 1})"));
}

TEST_F(mongodb_target, takes_over_a_document_that_another_program_wrote) {
    const document foreign{{"_id", "a"}, {"seen", wall_time(1s)}, {"raw", mongo::binary{"x"}}};
    database.run({{"insert", "c"}, {"documents", array{foreign}}});
    EXPECT_THAT(write({patch("a", 0, R"({"n": 1})")}), ElementsAre("done"));
    EXPECT_THAT(database.find("c", document(foreign).add("n", 1)), SizeIs(1));
}

TEST_F(mongodb_target, applies_the_versions_of_an_id_in_one_call_in_their_order) {
    EXPECT_THAT(write({put("a", 2, R"({"x": 2})"), put("b", 1), patch("a", 3, R"({"y": 3})"),
                       put("a", 1), erase("b", 2), patch("a", 4, R"({"x": null})")}),
                ElementsAre("done", "done", "done", "superseded", "done", "done"));
    EXPECT_EQ(attributes_of("a"), shown(R"({"y": 3})"));
    EXPECT_TRUE(stored("b")["_penstock"]["deleted"].exists());
}

TEST_F(mongodb_target, costs_one_read_and_one_write_for_a_batch) {
    const auto batch = [](std::int64_t seq) {
        std::vector<record> records(256);
        std::ranges::generate(records,
                              [&, id = 0]() mutable { return put(std::to_string(id++), seq); });
        return records;
    };
    write(batch(1));
    database.run({{"profile", 2}});
    // A second `update` would fail.
    database.fail("update", {{"errorCode", 2}}, {{"skip", 1}});
    EXPECT_THAT(write(batch(2)), Each("done"));
    EXPECT_THAT(
        database.find("system.profile", bson_of(R"({"op": {"$in": ["query", "getmore"]}})")),
        SizeIs(1));
}

TEST_F(mongodb_target, reads_back_any_name_and_any_digits_unchanged) {
    const std::string attributes =
        R"({ "$set" : { "x" : "$y" }, "a.b" : { "$date" : "soon" }, "" : [ { "$ref" : 1 } ], )"
        R"("$textScore" : 1, "n" : 9007199254740993 })";
    const std::string id("$a.\0b", 5);
    for (const auto& each : {put(id, 1, attributes), put(id, 2, attributes), patch(id, 3, "{}")}) {
        EXPECT_THAT(write({each}), ElementsAre("done"));
        EXPECT_EQ(attributes_of(id), attributes);
    }
}

TEST_F(mongodb_target, fails_attributes_that_would_replace_its_own_fields) {
    EXPECT_THAT(write({put("a", 1, R"({"_id": "a", "n": 1})"), put("b", 1, R"({"_id": "a"})"),
                       patch("a", 2, R"({"_penstock": null})"), put("", 1)}),
                ElementsAre("done", failed_with("\"_id\" differs"), failed_with("\"_penstock\""),
                            failed_with("the id is empty")));
    EXPECT_THAT(database.find("c"), SizeIs(1));
}

TEST_F(mongodb_target, fails_what_mongodb_cannot_hold_and_writes_the_rest) {
    const auto nested = [](std::size_t levels) {
        return "{\"a\":" + std::string(levels - 1, '[') + std::string(levels - 1, ']') + "}";
    };
    write({put("deep", 1)});
    EXPECT_THAT(write({put("deep", 2, nested(100)), put("deeper", 1, nested(101)),
                       put("nul", 1, R"({"a\u0000": 1})"), put("number", 1, R"({"n": 1e9999})"),
                       put("plain", 1)}),
                ElementsAre("done", failed_with("100 levels"), failed_with("has a NUL"),
                            failed_with("1e9999"), "done"));
    EXPECT_THAT(database.find("c"), SizeIs(2));
}

TEST_F(mongodb_target, takes_a_document_of_16_mib_and_not_a_byte_more) {
    const auto text = [](std::size_t size) { return R"({"t":")" + std::string(size, 'x') + "\"}"; };
    const std::string id(max_id_size, 'a');
    write({put(id, 1, text(0))});
    const auto room = mongo::max_document_size - stored(id).size();
    EXPECT_THAT(write({put(id, 2, text(room)), put(id, 3, text(room + 1)), put("small", 1)}),
                ElementsAre("done", failed_with("takes up to 16"), "done"));
    EXPECT_THAT(write({patch(id, 4, R"({"more": 1})")}),
                ElementsAre(failed_with("takes up to 16")));
    EXPECT_EQ(stored(id).size(), mongo::max_document_size);
}

TEST_F(mongodb_target, fails_only_the_version_that_breaks_a_unique_index) {
    create_index(R"({"name": "mail", "key": {"mail": 1}, "unique": true, "sparse": true})");
    write({put("owner", 1, R"({"mail": "x"})"), put("old", 1)});
    const auto refused = failed_with(R"(a unique index already has { "mail" : "x" })");
    EXPECT_THAT(write({put("new", 1, R"({"mail": "x"})"), put("old", 3, R"({"mail": "x"})"),
                       put("old", 2, R"({"mail": "y"})"), put("both", 1, R"({"n": 1})"),
                       patch("both", 2, R"({"mail": "x"})"), patch("both", 3, R"({"m": 3})"),
                       erase("a", 1), erase("b", 1)}),
                ElementsAre(refused, refused, "done", "done", refused, "done", "done", "done"));
    EXPECT_EQ(attributes_of("old"), shown(R"({"mail": "y"})"));
    EXPECT_EQ(attributes_of("both"), shown(R"({"n": 1, "m": 3})"));
}

TEST_F(mongodb_target, fails_what_a_validator_or_an_index_refuses) {
    database.run({{"create", "c"}, {"validator", bson_of(R"({"n": {"$type": "number"}})")}});
    create_index(R"({"name": "where", "key": {"at": "2dsphere"}})");
    EXPECT_THAT(write({put("a", 1, R"({"n": "one"})"), put("b", 1, R"({"n": 1})"), erase("c", 1),
                       put("d", 1, R"({"n": 1, "at": "home"})")}),
                ElementsAre(failed_with("type did not match"), "done",
                            failed_with("a tombstone has no attributes"), failed_with("geo keys")));
}

TEST_F(mongodb_target, loses_no_patch_and_never_goes_back_among_racing_writers) {
    // A writer that loses a race meets this index, and must not take that for a bad document.
    create_index(R"({"name": "key", "key": {"key": 1}, "unique": true, "sparse": true})");
    constexpr int writers = 4;
    constexpr int rounds = 25;
    std::vector<std::jthread> racers;
    racers.reserve(writers);
    for (int writer = 0; writer < writers; ++writer) {
        racers.emplace_back([writer, own = open(database.uri())] {
            for (int round = 0; round < rounds; ++round) {
                const int seq = round * writers + writer;
                EXPECT_THAT(write_to(*own, {patch("patched", 1,
                                                  fmt::format(R"({{"key": 1, "f{}": 1}})", seq)),
                                            put("put", seq, fmt::format(R"({{"n": {}}})", seq))}),
                            ElementsAre("done", ::testing::AnyOf("done", "superseded")));
            }
        });
    }
    racers.clear();
    const auto patched = stored("patched");
    EXPECT_EQ(mongo::value(patched).fields().size(), writers * rounds + 3);
    EXPECT_EQ(stored("put")["n"].integer(), writers * rounds - 1);
}

TEST_F(mongodb_target, refuses_the_write_of_a_writer_that_paused_after_its_read) {
    write({put("a", 1)});
    database.fail("update", {{"blockConnection", true}, {"blockTimeMS", 4000}});
    auto paused = std::async(std::launch::async, [&] { return write({put("a", 2)}); });
    const auto is_writing = [&] {
        const auto reply = database.run_as_admin(
            {{"currentOp", 1}, {"appName", database.name()}, {"command.update", "c"}});
        return !reply["inprog"].fields().empty();
    };
    ASSERT_TRUE(testing::eventually(is_writing));
    EXPECT_THAT(write({erase("a", 3)}), ElementsAre("done"));
    EXPECT_THAT(paused.get(), ElementsAre("superseded"));
    EXPECT_TRUE(stored("a")["_penstock"]["deleted"].exists());
}

TEST_F(mongodb_target, is_unavailable_when_the_connection_is_lost_and_then_recovers) {
    database.fail("insert", {{"closeConnection", true}});
    EXPECT_THAT(write({put("a", 2), put("a", 1), put("b", 1)}), Each(StartsWith("unavailable: ")));
    EXPECT_THAT(database.find("c"), IsEmpty());
    EXPECT_THAT(write({put("a", 2), put("b", 1)}), Each("done"));
}

TEST_F(mongodb_target, is_unavailable_while_the_server_is_down) {
    const testing::absent_mongodb server;
    EXPECT_THAT(write_to(*open(server.uri()), {put("a", 1), erase("b", 1)}),
                Each(StartsWith("unavailable: cannot reach MongoDB")));
}

TEST_F(mongodb_target, writes_nothing_once_the_call_has_timed_out) {
    const auto call = testing::call_and_wait(*subject, {put("a", 1)}, 0ms);
    EXPECT_EQ(call.outcomes.at(0).result, outcome::kind::unavailable);
    EXPECT_THAT(database.find("c"), IsEmpty());
}

TEST(mongodb_options, are_checked_without_a_server) {
    const auto refusal_of = [](const std::string& yaml) {
        return testing::error_of<config_error>(
            [&] { mongodb_spec().configure(parse_yaml(yaml, "test.yaml"), {}); });
    };
    const std::string uri = "uri: mongodb://127.0.0.1/";
    EXPECT_THAT(refusal_of(uri), HasSubstr("\"collection\" is missing"));
    EXPECT_THAT(refusal_of(uri + "?w=0\ncollection: c"), HasSubstr("can be lost"));
    EXPECT_THAT(refusal_of(uri + "\ncollection: system.c"), HasSubstr("allows no collection"));
    EXPECT_THAT(refusal_of(uri + "\ncollection: c\nkeep_deleted: 0"), HasSubstr("above 0"));
}

}  // namespace
}  // namespace penstock::stages
