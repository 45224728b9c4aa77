#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "pipeline/read_ahead.hpp"
#include "tests/pipeline/pipeline_bench.hpp"

namespace penstock {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using testing::pipeline_bench;
using ::testing::SizeIs;

std::string put(std::string_view id, int seq, std::string_view attributes = "{}") {
    return fmt::format(R"({{"id":"{}","seq":{},"attributes":{}}})", id, seq, attributes);
}

std::vector<std::string> distinct(int count) {
    std::vector<std::string> records;
    records.reserve(count);
    for (int i = 0; i < count; ++i) {
        records.push_back(put(std::to_string(i), 1));
    }
    return records;
}

delivery at_offset(std::int64_t offset, const std::string& key, std::string value = "{}") {
    return {{.key = key, .value = bytes(std::move(value))}, {.offset = offset}};
}

std::string reason_of(const message& letter) {
    return std::string(letter.find_header("penstock.dead.reason").value_or(""));
}

/// Fails every call to the sink for a while.
void fail_for(pipeline_bench& bench, duration span, const outcome& result) {
    for (duration passed{}; passed < span; passed += 1s) {
        while (!bench.sink.empty()) {
            bench.answer(bench.sink, result);
        }
        bench.loop->advance(1s);
    }
}

TEST(runtime, works_on_as_many_records_of_one_partition_as_its_concurrency) {
    pipeline_bench bench("concurrency: 3, stages: [slow]");
    bench.push(distinct(5));
    EXPECT_THAT(bench.slow, SizeIs(3));
    bench.answer(bench.slow);
    EXPECT_THAT(bench.slow, SizeIs(3));
}

TEST(runtime, commits_only_behind_unfinished_work_and_across_gaps) {
    pipeline_bench bench("stages: [slow]");
    bench.read({at_offset(1, "a"), at_offset(2, "b"), at_offset(4, "c"), at_offset(5, "d")});
    bench.answer(bench.slow, {}, 3);
    bench.answer(bench.slow, {}, 1);
    EXPECT_EQ(bench.committed[0], 1);
    bench.answer(bench.slow);
    EXPECT_EQ(bench.committed[0], 4);
    bench.answer(bench.slow);
    EXPECT_EQ(bench.committed[0], 6);
    bench.read({}, {{.partition = 0, .next = 7}});
    EXPECT_EQ(bench.committed[0], 7);
}

TEST(runtime, never_starts_a_version_that_it_has_read_a_newer_one_of) {
    pipeline_bench bench("stages: [register, slow, resequence, sink]");
    bench.push({put("a", 2), put("a", 3), put("a", 1)});
    EXPECT_EQ(bench.answer(bench.slow).version.seq, 3);
    EXPECT_THAT(bench.slow, IsEmpty());
    EXPECT_EQ(bench.counts().total(fate::superseded), 2);
}

TEST(runtime, drops_a_superseded_record_at_the_next_stage) {
    pipeline_bench bench("stages: [register, slow, slow, resequence, sink]");
    bench.push({put("a", 1)});
    bench.push({put("a", 2)});
    bench.answer(bench.slow);
    ASSERT_THAT(bench.slow, SizeIs(1));
    EXPECT_EQ(bench.slow.front().first().version.seq, 2);
}

TEST(runtime, gives_a_newer_version_the_place_in_line_of_the_one_it_replaces) {
    pipeline_bench bench("concurrency: 1, stages: [register, resequence, sink]");
    bench.push({put("first", 1), put("hot", 1), put("other", 1), put("hot", 2)});
    bench.answer(bench.sink);
    EXPECT_EQ(bench.answer(bench.sink).id, "hot");
}

TEST(runtime, lets_other_ids_use_the_slot_of_one_that_waits_at_the_gate) {
    pipeline_bench bench("concurrency: 2, stages: [register, resequence, sink]");
    bench.push({put("hot", 1)});
    bench.push({put("hot", 2), put("other", 1)});
    EXPECT_EQ(bench.answer(bench.sink, {}, 1).id, "other");
    bench.answer(bench.sink);
    EXPECT_EQ(bench.answer(bench.sink).version.seq, 2);
}

TEST(runtime, delivers_a_record_that_never_stops_changing) {
    pipeline_bench bench("stages: [register, slow, resequence: {max_staleness: 5s}, sink]");
    bench.push({put("a", 0)});
    for (int seq = 1; seq <= 21; ++seq) {
        bench.loop->advance(1s);
        bench.push({put("a", seq)});
        bench.answer(bench.slow);
        if (!bench.sink.empty()) {
            EXPECT_EQ(bench.answer(bench.sink).version.seq, seq - 1);
        }
    }
    EXPECT_EQ(bench.counts().total(fate::delivered), 4);
}

TEST(runtime, takes_the_seq_from_a_field_and_refuses_a_record_without_it) {
    pipeline_bench bench("stages: [register: {seq: at}, resequence, sink]");
    bench.read({at_offset(0, "a", R"({"at":"2024-01-02T00:00:00Z"})"),
                at_offset(1, "a", R"({"at":"2024-01-01T23:59:59Z"})"), at_offset(2, "a")});
    bench.loop->run();
    EXPECT_EQ(bench.answer(bench.sink).version.seq, 1'704'153'600'000'000);
    EXPECT_THAT(bench.sink, IsEmpty());
    EXPECT_EQ(reason_of(bench.dead_letters().at(0)), R"(the seq field "at" is missing)");
}

TEST(runtime, shows_a_delete_to_targets_only_and_whatever_their_condition) {
    pipeline_bench bench("stages: [slow, picky, sink: {when: size>1}]");
    bench.push({R"({"id":"a","op":"delete"})"});
    EXPECT_THAT(bench.slow, IsEmpty());
    EXPECT_EQ(bench.answer(bench.sink).op, operation::erase);
}

TEST(runtime, skips_a_stage_whose_condition_does_not_hold) {
    pipeline_bench bench("stages: [slow: {when: size>1}, sink]");
    bench.push({put("small", 1, R"({"size":1})"), put("large", 1, R"({"size":2})")});
    EXPECT_EQ(bench.answer(bench.sink).id, "small");
    EXPECT_EQ(bench.answer(bench.slow).id, "large");
}

TEST(runtime, deletes_once_from_the_target_when_a_new_version_is_filtered_out) {
    pipeline_bench bench("stages: [register, picky, resequence, sink]");
    bench.push({put("a", 1), put("never", 1, R"({"hidden":true})")});
    bench.answer(bench.sink);
    bench.push({put("a", 2, R"({"hidden":true})")});
    const auto retraction = bench.answer(bench.sink);
    EXPECT_EQ(retraction.op, operation::erase);
    EXPECT_EQ(retraction.version.seq, 2);
    bench.push({put("a", 3, R"({"hidden":true})")});
    EXPECT_THAT(bench.sink, IsEmpty());
    EXPECT_EQ(bench.counts().total(fate::filtered), 2);
}

TEST(runtime, makes_a_dead_letter_of_a_bad_message_which_supersedes_nothing) {
    pipeline_bench bench("stages: [register, resequence, sink]");
    bench.read({at_offset(0, "a"), at_offset(1, "a", "{oops")});
    bench.loop->run();
    EXPECT_EQ(bench.answer(bench.sink).version.number(), 0);
    const auto& letter = bench.dead_letters().at(0);
    EXPECT_EQ(letter.value, bytes("{oops"));
    EXPECT_EQ(letter.find_header("penstock.dead.position"), "t:0:1");
    EXPECT_THAT(reason_of(letter), HasSubstr("malformed JSON"));
    EXPECT_EQ(bench.committed[0], 2);
}

TEST(runtime, commits_past_a_failure_only_when_its_dead_letter_is_durable) {
    pipeline_bench bench("stages: [picky]");
    bench.topics.answer = outcome::unavailable("disk full");
    bench.push({put("a", 1, R"({"poison":1})"), put("b", 1)});
    EXPECT_EQ(bench.committed[0], 0);
    EXPECT_THAT(bench.counts().waiting(), HasSubstr("disk full"));
    bench.topics.answer = {};
    bench.loop->advance(1s);
    EXPECT_EQ(reason_of(bench.dead_letters().at(0)), "it is poison");
    EXPECT_EQ(bench.committed[0], 2);
}

TEST(runtime, retries_with_growing_pauses_and_then_gives_up_while_others_flow) {
    pipeline_bench bench("stages: [sink: {retry: {attempts: 3, backoff: 1s}}]");
    bench.push({put("bad", 1)});
    bench.answer(bench.sink, outcome::retry("500"));
    bench.push({put("good", 1)});
    EXPECT_EQ(bench.answer(bench.sink).id, "good");
    bench.loop->advance(1s);
    bench.answer(bench.sink, outcome::retry("500"));
    bench.loop->advance(1s);
    EXPECT_THAT(bench.sink, IsEmpty());
    bench.loop->advance(1s);
    bench.answer(bench.sink, outcome::retry("500"));
    EXPECT_EQ(reason_of(bench.dead_letters().at(0)), "500 (attempt 3)");
}

TEST(runtime, times_a_call_out_and_ignores_its_late_answer) {
    pipeline_bench bench("stages: [slow: {timeout: 2s, retry: 1}, sink]");
    bench.push({put("a", 1)});
    bench.loop->advance(3s);
    EXPECT_THAT(reason_of(bench.dead_letters().at(0)), HasSubstr("timed out after 2s"));
    bench.answer(bench.slow);
    EXPECT_THAT(bench.sink, IsEmpty());
}

TEST(runtime, waits_for_a_target_that_is_down_however_it_shows) {
    for (const auto& failure : {outcome::unavailable("refused"), outcome::retry("500")}) {
        pipeline_bench bench("concurrency: 10, stages: [sink]");
        bench.push(distinct(30));
        fail_for(bench, 5min, failure);
        EXPECT_THAT(bench.counts().waiting(), HasSubstr(failure.reason));
        bench.loop->advance(5s);
        while (!bench.sink.empty()) {
            bench.answer(bench.sink);
        }
        EXPECT_EQ(bench.counts().total(fate::delivered), 30);
        EXPECT_EQ(bench.counts().waiting(), "");
    }
}

TEST(runtime, does_not_take_many_poison_records_among_good_ones_for_an_outage) {
    pipeline_bench bench("stages: [sink]");
    bench.push(distinct(21));
    bench.answer(bench.sink, {}, 20);
    fail_for(bench, 30s, outcome::retry("500"));
    EXPECT_THAT(bench.dead_letters(), SizeIs(20));
}

TEST(runtime, writes_nothing_before_the_mark_is_durable) {
    pipeline_bench bench("stages: [register, slow, resequence, sink]");
    bench.push({put("a", 1)});
    bench.marks->answer = outcome::unavailable("disk full");
    bench.answer(bench.slow);
    bench.loop->advance(10s);
    EXPECT_THAT(bench.sink, IsEmpty());
    bench.marks->answer = {};
    bench.loop->advance(1s);
    EXPECT_THAT(bench.sink, SizeIs(1));
}

TEST(runtime, grows_batches_while_the_target_is_busy) {
    pipeline_bench bench("stages: [sink]", {.batch = 100, .calls = 1});
    for (const auto& each : distinct(8)) {
        bench.push({each});
    }
    EXPECT_THAT(bench.sink.front().call.records, SizeIs(1));
    bench.answer(bench.sink);
    EXPECT_THAT(bench.sink.front().call.records, SizeIs(7));
}

TEST(runtime, hands_over_after_its_writes_but_abandons_slow_stages) {
    pipeline_bench bench("concurrency: 2, stages: [slow, sink]");
    bench.push(distinct(3));
    bench.answer(bench.slow);
    bool drained = false;
    bench.subject().drain({.grace = 2s}, [&] { drained = true; });
    bench.loop->advance(10s);
    EXPECT_FALSE(drained);
    bench.answer(bench.sink);
    EXPECT_TRUE(drained);
    EXPECT_THAT(bench.slow, SizeIs(1));
    EXPECT_EQ(bench.subject().committable().at(0).next, 1);
}

TEST(runtime, takes_no_notice_of_work_from_an_earlier_assignment) {
    pipeline_bench bench("concurrency: 1, stages: [slow, sink]");
    bench.read({at_offset(0, "a")});
    bench.reassign();
    bench.read({at_offset(0, "a")});
    EXPECT_THAT(bench.slow, SizeIs(2));
    bench.answer(bench.slow);
    EXPECT_THAT(bench.sink, IsEmpty());
    EXPECT_EQ(bench.freed, 0);
}

TEST(read_ahead, closes_at_either_limit_and_wakes_the_reader_when_there_is_room) {
    for (const auto full : {budget{100, 1}, budget{1, 1000}}) {
        read_ahead window({.messages = 100, .bytes = 1000});
        window.take(full);
        EXPECT_EQ(window.room().messages, 0);
        EXPECT_TRUE(window.give_back({full, {}, {{0, 5}}}));
        EXPECT_EQ(window.room().messages, 25);
        EXPECT_TRUE(window.take_positions().has_value());
        EXPECT_FALSE(window.take_positions().has_value());
    }
}

}  // namespace
}  // namespace penstock
