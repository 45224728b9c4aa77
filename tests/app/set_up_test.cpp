#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "app/config.hpp"
#include "pipeline/admission.hpp"
#include "platform/options/yaml.hpp"
#include "tests/support/records.hpp"

/// What `check` makes of the ways from `register` to `resequence`.
namespace penstock {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

config read(const std::string& pipelines, const std::string& more = "") {
    return read_config(parse_yaml("pipelines: {" + pipelines + "}\n" + more, "t.yaml"));
}

/// Each pipeline as its name, its topic and its steps.
std::vector<std::string> outline(const config& own) {
    std::vector<std::string> lines;
    for (const auto& each : own.pipelines) {
        auto& line = lines.emplace_back(each.name + " <" + each.topic + ">");
        for (const auto& step : each.steps) {
            line += " " + (step.type == step_plan::kind::relay ? "(relay)" : step.name);
        }
    }
    return lines;
}

std::vector<std::string> announced_by(const pipeline_plan& own) {
    std::vector<std::string> gates;
    std::ranges::transform(own.wiring.announces, std::back_inserter(gates),
                           &wiring::owed_gate::name);
    return gates;
}

TEST(branches, read_their_pipelines_topic_if_it_only_registers) {
    const auto own = read(R"(p: {from: t, concurrency: 9, stages: [register, branch: {
        a: [resequence, file: a], b: {when: x, concurrency: 3, stages: [resequence, file: b]}}]})");
    EXPECT_THAT(outline(own), ElementsAre("p.a <t> register resequence file",
                                          "p.b <t> register filter resequence file"));
    EXPECT_EQ(own.pipelines[0].concurrency, 9);
    EXPECT_EQ(own.pipelines[1].concurrency, 3);
    EXPECT_THAT(own.warnings, IsEmpty());
}

TEST(branches, share_the_work_before_them_through_a_topic_and_nest) {
    const auto own = read(R"(p: {from: t, stages: [register, extract, branch: {
        a: [resequence, file: a], b: [branch: {c: [resequence, file: c]}]}]})");
    EXPECT_THAT(outline(own), ElementsAre("p <t> register extract (relay) publish",
                                          "p.a <penstock.p.branches> resequence file",
                                          "p.b.c <penstock.p.branches> resequence file"));
    EXPECT_THAT(announced_by(own.pipelines[0]), ElementsAre("p.a", "p.b.c"));
    EXPECT_THAT(own.rules.at(0).topics, ElementsAre("t"));
    EXPECT_TRUE(own.pipelines[2].is_named_by("p.b"));
}

TEST(wiring, registers_only_for_the_gates_that_a_record_is_sure_to_reach) {
    const auto own = read(R"(
        a: {from: t, stages: [register: {gates: [b, c, d]}, publish: u, publish: {topic: v, when: x}]},
        b: {from: u, stages: [resequence, file: b]}, c: {from: v, stages: [resequence, file: c]},
        d: {from: u, stages: [resequence: {registration_timeout: 0}, file: d]},
        e: {from: u, stages: [resequence, file: e]})");
    EXPECT_THAT(announced_by(own.pipelines[0]), ElementsAre("b", "e"));
    EXPECT_THAT(own.pipelines[0].steps[0].left_out, ElementsAre("e"));
}

TEST(wiring, lets_a_mirror_register_for_another_pipeline) {
    const auto own = read(
        "m: {from: copy, stages: [register: {seq: at, gates: p}]}, p: {from: t, stages: "
        "[resequence, file: x]}");
    EXPECT_THAT(announced_by(own.pipelines[0]), ElementsAre("p"));
    EXPECT_EQ(own.pipelines[1].registration.value_or(register_options()).seq.text(), "at");
}

const std::string two_ways = R"(
    a: {from: x, stages: [register, publish: all]}, b: {from: y, stages: [register, publish: all]}, )";

TEST(wiring, needs_seqs_only_where_one_id_can_take_two_ways) {
    const auto merges = [](const std::string& router) {
        return read(two_ways + "c: {from: all, stages: [resequence, file: c]}", "router: " + router)
            .pipelines[2]
            .wiring.merges;
    };
    EXPECT_FALSE(merges("[{when: source==crm, send: x}, send: y]"));
    EXPECT_TRUE(merges("[{when: kind==a, send: x}, send: y]"));
    EXPECT_TRUE(merges("[send: [x, y]]"));
}

TEST(wiring, refuses_a_delete_that_takes_the_ways_of_all_sources_with_nothing_to_order_it) {
    const auto own = read(two_ways + "c: {from: all, stages: [resequence, file: c]}",
                          "router: [{when: source==crm, send: x}, send: y]");
    const auto is_refused = [&](const std::string& source) {
        const record item{.id = "a",
                          .source = source,
                          .op = operation::erase,
                          .version = {.origin = place{.log = 1}}};
        return make_flight({to_message(item), {}}, own.pipelines[2])->refused != nullptr;
    };
    EXPECT_TRUE(is_refused(""));
    EXPECT_FALSE(is_refused("crm"));
}

TEST(wiring, warns_of_two_gates_for_the_same_ids_in_one_target) {
    const auto warnings = [](const std::string& when) {
        return read(R"(a: {from: x, stages: [register, resequence, search_index]},
                       b: {from: y, stages: [register, resequence, search_index]})",
                    "router: [{when: " + when + ", send: x}, send: y]")
            .warnings;
    };
    EXPECT_THAT(warnings("kind==a"),
                ElementsAre(HasSubstr(R"(writes the same ids to the search index "default")")));
    EXPECT_THAT(warnings("source==a"), IsEmpty());
}

TEST(wiring, warns_of_children_that_nothing_would_delete) {
    EXPECT_THAT(read("p: {from: t, concurrency: 1, stages: [split: x, file: x]}").warnings,
                ElementsAre(HasSubstr("never deleted")));
}

TEST(wiring, warns_of_a_filter_after_the_gate_and_of_agents_on_merging_ways) {
    EXPECT_THAT(read("p: {from: t, stages: [register, resequence, filter: x, file: x]}").warnings,
                ElementsAre(HasSubstr("move it before")));
    EXPECT_THAT(
        read(two_ways + "c: {from: all, stages: [resequence]}", "agents: {a: {files: x}}").warnings,
        ElementsAre(HasSubstr("agents give none")));
}

TEST(wiring, refuses_what_cannot_keep_the_promises) {
    struct refusal {
        std::string pipelines;
        std::string cause;
        std::string more;
    };
    const auto alone = [](const std::string& stages) {
        return "p: {from: t, stages: [" + stages + "]}";
    };
    const std::string gated = ", g: {from: u, stages: [resequence, file: x]}";
    const std::string mirror = "m: {from: copy, stages: [register: {gates: p}]}, ";
    const std::vector<refusal> cases{
        {alone("register, resequence, split: x, file: x"),
         R"("split" must come before "resequence")"},
        {alone("register, publish: u, chunk, publish: u") + gated, R"("chunk" must come before)"},
        {alone("register, aggregate, resequence, file: x"), "nothing to join"},
        {alone("split: x, publish: u") + ", q: {from: u, stages: [aggregate, file: x]}",
         "needs a ledger"},
        {alone("split: x, publish: u") + ", q: {from: u, stages: [register, resequence]}",
         "belongs before the split"},
        {alone("register, split: x, publish: {topic: u, when: y}") + gated,
         "leave the gate waiting"},
        {alone("register, split: x, resequence: {ledger: memory}, search_index"),
         "which children to delete"},
        {alone("register, resequence: {ledger: memory}, file: x"), "has no fence",
         "queue: {kafka: 'b:1'}"},
        {alone("register, publish: u, resequence, file: x") + gated,
         R"(give each gate a "branch")"},
        {alone("register, publish: u, filter: x, publish: u") + gated,
         "filtered or split on only one"},
        {two_ways + "c: {from: all, stages: [resequence: ordered]}",
         "cannot know which to wait for"},
        {two_ways + "c: {from: all, stages: [resequence: {on_missing_version: pass}]}",
         "only a seq can order"},
        {alone("register, publish: u") +
             ", g: {from: u, stages: [resequence: {mode: ordered, on_unregistered: pass}]}",
         "cannot know"},
        {alone("register, resequence: {on_missing_version: {topic: t}}"), "form a cycle"},
        {mirror + alone("resequence"), "records that never come",
         "router: [{when: x, send: copy}, send: t]"},
        {mirror + alone("register, resequence"), "register elsewhere already"},
        {alone("register: {gates: q}, resequence"), R"(no pipeline "q" has a gate)"},
        {alone("register, unregister: g, resequence") +
             ", g: {from: u, stages: [register, resequence]}",
         "do not reach the gate"},
        {alone("register, branch: {a: {when: x, stages: [resequence, search_index]}, b: "
               "[resequence, search_index]}"),
         "one would delete what the other"},
        {alone("register, split: x, resequence, publish: u") +
             ", g: {from: u, stages: [chunk, resequence]}",
         "an earlier gate has released"},
        {alone("register, unregister, register: {gates: p}, resequence"), "cannot undo"},
        {alone("register: {when: x}, resequence"), R"(takes no "when")"},
        {alone("register, register, resequence"), "given twice"},
        {alone("branch: {a: [file: a]}, extract"), "must be the last stage"},
        {alone("branch"), "name its branches"},
        {alone("branch: {a: []}"), "it has no stages"},
        {alone("branch: {a: {from: u, stages: [extract]}}"), R"(remove "from")"},
        {alone("branch: {a: [extract]}") + ", p.a: {from: t, stages: [extract]}",
         "both have this name"},
    };
    for (const auto& each : cases) {
        EXPECT_THAT(testing::error_of<config_error>([&] { read(each.pipelines, each.more); }),
                    HasSubstr(each.cause))
            << each.pipelines;
    }
}

}  // namespace
}  // namespace penstock
