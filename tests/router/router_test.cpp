#include "router/router.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "platform/options/yaml.hpp"
#include "platform/store/embedded_state.hpp"
#include "router/dead_letters.hpp"
#include "tests/support/fake_queue.hpp"
#include "tests/support/records.hpp"
#include "tests/support/temp_folder.hpp"

namespace penstock {
namespace {

using ::testing::ElementsAre;
using testing::error_of;
using ::testing::HasSubstr;
using ::testing::Optional;
using testing::parse_record;
using ::testing::SizeIs;

class routing : public ::testing::Test {
protected:
    std::vector<std::string> topics_for(std::string_view json) const {
        return route(rules, parse_record(json));
    }

    routed_batch batch_of(std::string_view json) const {
        routed_batch batch;
        subject.add(batch, parse_record(json));
        return batch;
    }

    outcome publish(std::string_view json) {
        auto result = outcome::failed("no answer");
        subject.publish(batch_of(json), [&](outcome own) { result = std::move(own); });
        return result;
    }

    std::vector<rule> rules = read_rules(parse_yaml(R"(
        - {when: source==crm, send: [people, audit]}
        - {when: size>100, send: large}
        - {when: size>0, send: small})",
                                                    "test.yaml"));
    testing::fake_queue topics;
    backlog pressure{topics, {{"small", "a"}, {"next", "b"}}, 2};
    testing::temp_folder folder;
    source_epochs epochs{open_embedded_state(folder.path() / "epochs.db")};
    router subject{{rules, 2000, {"audit"}}, topics, pressure, epochs};
};

TEST_F(routing, takes_the_first_rule_that_matches) {
    EXPECT_THAT(topics_for(R"({"id":"a","source":"crm","attributes":{"size":500}})"),
                ElementsAre("people", "audit"));
    EXPECT_THAT(topics_for(R"({"id":"a","attributes":{"size":500}})"), ElementsAre("large"));
}

TEST_F(routing, sends_a_delete_wherever_its_id_may_have_gone) {
    EXPECT_THAT(topics_for(R"({"id":"a","op":"delete"})"),
                ElementsAre("people", "audit", "large", "small"));
    EXPECT_THAT(topics_for(R"({"id":"a","op":"delete","source":"crm"})"),
                ElementsAre("people", "audit"));
    EXPECT_THAT(topics_for(R"({"id":"a","op":"delete","source":"web"})"),
                ElementsAre("large", "small"));
}

TEST_F(routing, refuses_what_it_cannot_place) {
    EXPECT_THAT(error_of([&] { topics_for(R"({"id":"a"})"); }),
                HasSubstr("no router rule matches"));
    EXPECT_THAT(error_of([&] { topics_for(R"({"id":"a","source":"web","op":"patch"})"); }),
                HasSubstr(R"(the rule "size>100" asks about an attribute)"));
}

TEST_F(routing, refuses_a_record_above_either_size_limit) {
    const auto of_size = [](std::size_t size) {
        return R"({"id":"a","source":"crm","attributes":{"x":")" + std::string(size, 'x') + "\"}}";
    };
    EXPECT_THAT(error_of([&] { batch_of(of_size(2000)); }), HasSubstr("limits.record_size"));
    topics.size_limit = 1000;
    EXPECT_THAT(error_of([&] { batch_of(of_size(1000)); }), HasSubstr(R"(of topic "people")"));
}

TEST_F(routing, acknowledges_only_what_every_topic_has_taken) {
    EXPECT_TRUE(publish(R"({"id":"a","source":"crm"})").ok());
    EXPECT_EQ(topics.sent["people"].at(0).key, "a");
    EXPECT_THAT(topics.sent["audit"], SizeIs(1));
    topics.answer = outcome::unavailable("down");
    EXPECT_EQ(publish(R"({"id":"b","source":"crm"})").reason, "down");
    EXPECT_EQ(subject.pushed(), 1);
}

TEST_F(routing, writes_a_mirror_only_once_the_other_topics_have_the_record) {
    topics.down = {"people"};
    EXPECT_FALSE(publish(R"({"id":"a","source":"crm"})").ok());
    EXPECT_THAT(topics.sent["audit"], SizeIs(0));
}

TEST_F(routing, adds_the_resets_of_a_source_to_its_epoch) {
    EXPECT_EQ(epochs.raise("crm", 1), 1);
    EXPECT_EQ(epochs.raise("crm", 2), 3);
    publish(R"({"id":"a","source":"crm","epoch":4})");
    publish(R"({"id":"a","source":"web","attributes":{"size":1}})");
    EXPECT_EQ(topics.sent["people"].at(0).find_header("penstock.epoch"), "7");
    EXPECT_EQ(topics.sent["small"].at(0).find_header("penstock.epoch"), std::nullopt);
    EXPECT_THAT(
        error_of([&] { batch_of(R"({"id":"a","source":"crm","epoch":9223372036854775805})"); }),
        HasSubstr("above 2^63-1"));

    source_epochs restarted(open_embedded_state(folder.path() / "epochs.db"));
    EXPECT_EQ(restarted.raise("crm", 1), 4);
}

TEST_F(routing, objects_from_the_limit_until_a_measurement_finds_room) {
    const auto* const small = R"({"id":"a","attributes":{"size":1}})";
    publish(small);
    EXPECT_EQ(subject.objection(batch_of(small)), std::nullopt);
    publish(small);
    EXPECT_THAT(subject.objection(batch_of(small)), Optional(HasSubstr("backlog of 2")));
    EXPECT_EQ(subject.objection(batch_of(R"({"id":"a","source":"crm"})")), std::nullopt);
    topics.backlogs["small"] = 1;
    EXPECT_THAT(pressure.measure(), ElementsAre(1, 0));
    EXPECT_EQ(subject.objection(batch_of(small)), std::nullopt);
}

TEST_F(routing, counts_messages_that_a_measurement_came_too_early_to_see) {
    auto under_way = pressure.add("small", 5);
    pressure.measure();
    EXPECT_EQ(pressure.total(), 5);
    under_way.reset();
    EXPECT_EQ(pressure.total(), 5);
    pressure.measure();
    EXPECT_EQ(pressure.total(), 0);
}

TEST_F(routing, objects_when_a_later_pipeline_is_behind) {
    pressure.link("small", "next");
    topics.backlogs["next"] = 5;
    pressure.measure();
    EXPECT_THAT(pressure.objection("small"), Optional(HasSubstr(R"(topic "next")")));
}

TEST(dead_letters, keeps_a_note_of_a_message_that_is_too_large_to_keep) {
    testing::fake_queue topics;
    topics.size_limit = 2000;
    dead_letters(topics, "dead")
        .add({.original = {.key = "a", .value = bytes(std::string(3000, 'x'))}, .reason = "why"},
             [](const outcome& result) { EXPECT_TRUE(result.ok()); });
    const auto& note = topics.sent["dead"].at(0);
    EXPECT_EQ(note.key, "a");
    EXPECT_THAT(std::string(*note.find_header("penstock.dead.reason")),
                HasSubstr("why (its content"));
}

}  // namespace
}  // namespace penstock
