#include <csignal>
#include <optional>

#include <librdkafka/rdkafka.h>
#include <librdkafka/rdkafka_mock.h>

#include "tests/platform/queue_kafka_support.hpp"

namespace penstock::testing {
namespace {

using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

using kafka_group = kafka_topic_test;

/// The least that a broker allows by default.
constexpr std::string_view short_session =
    "partitions: 2, properties: {session.timeout.ms: 6000, max.poll.interval.ms: 6000}";
/// With this, a test that had to wait for a session to end would fail.
constexpr std::string_view long_session = "partitions: 2, properties: {session.timeout.ms: 200000}";

TEST_F(kafka_group, hands_partitions_over_and_back_without_a_gap_or_a_repeat) {
    const auto bus = open();
    send_all(*bus, topic, numbered(0, 3000));
    reader first(*bus, topic, group);
    first.read(100);

    // The first has read ahead, and has no room while the partitions move.
    std::optional<reader> second(std::in_place, *bus, topic, group);
    repeat_until("the second has its share", [&] {
        first.poll({});
        second->poll({.messages = 10, .bytes = plenty.bytes});
        return second->seen().size() >= 100;
    });
    EXPECT_GE(first.revokes(), 1);
    first.read(100);
    auto all = second->seen();
    second->commit();
    second.reset();

    first.read(3000 - 200 - all.size());
    all.insert(all.end(), first.seen().begin(), first.seen().end());
    EXPECT_EQ(sorted_numbers(all), range(0, 3000));
}

TEST_F(kafka_group, stays_without_room_but_loses_its_partitions_without_polls) {
    const auto bus = open(short_session);
    send_all(*bus, topic, numbered(0, 1000));
    reader full(*bus, topic, group);
    reader absent(*bus, topic, group + ".absent");
    full.read(10);
    absent.read(10);

    repeat_until("the poll interval has passed for both", [&] {
        EXPECT_THAT(full.poll({}).messages, IsEmpty());
        return kafka::describe_members(admin, group + ".absent", kafka::deadline(10s)).empty();
    });
    full.read(990);
    EXPECT_EQ(full.revokes(), 0);
    EXPECT_EQ(sorted_numbers(full.seen()), range(0, 1000));
    // What was lost is not committed, so it all comes again.
    EXPECT_EQ(sorted_numbers(absent.read(1000)), range(0, 1000));
    EXPECT_EQ(absent.revokes(), 1);
}

TEST_F(kafka_group, refuses_a_later_member_with_another_ledger) {
    // With one partition, either member may be given all of the topic.
    for (const int partitions : {1, 2}) {
        topic = unique_name();
        group = topic + ".group";
        create_topic(partitions);
        const auto bus = open(long_session);
        send_all(*bus, topic, numbered(0, 100));
        std::optional<reader> earlier(std::in_place, *bus, topic, group, "ledger one");
        earlier->read(10);

        reader later(*bus, topic, group, "ledger two");
        const auto refusal = error_of<std::runtime_error>([&] {
            repeat_until("it is refused", [&] {
                earlier->poll({});
                return !later.poll().messages.empty();
            });
        });
        EXPECT_THAT(refusal, AllOf(HasSubstr("must share a ledger"), HasSubstr("one process")));
        earlier->read(90);
        EXPECT_EQ(sorted_numbers(earlier->seen()), range(0, 100));

        earlier->commit();
        earlier.reset();
        send_all(*bus, topic, numbered(100, 10));
        EXPECT_EQ(sorted_numbers(reader(*bus, topic, group, "ledger two").read(10)),
                  range(100, 10));
    }
}

TEST_F(kafka_group, takes_the_place_of_a_member_with_the_same_ledger_at_once) {
    const auto bus = open(long_session);
    send_all(*bus, topic, numbered(0, 100));
    reader old(*bus, topic, group, "ledger");
    old.read(1);
    reader restarted(*bus, topic, group, "ledger");
    EXPECT_EQ(sorted_numbers(restarted.read(100)), range(0, 100));
    const auto go_on = [&] {
        repeat_until("the old one notices", [&] { return !old.poll({}).messages.empty(); });
    };
    EXPECT_THAT(error_of<std::runtime_error>(go_on), HasSubstr("took this one's place"));
}

TEST_F(kafka_group, takes_over_from_a_killed_member_with_another_ledger) {
    // The child runs this test afresh, and learns the names from its environment.
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    setenv("PENSTOCK_TEST_TOPIC", topic.c_str(), 0);  // NOLINT(concurrency-mt-unsafe)
    topic = service_setting("PENSTOCK_TEST_TOPIC");
    group = topic + ".group";
    const auto bus = open(short_session);
    EXPECT_EXIT(
        {
            send_all(*bus, topic, numbered(0, 100));
            reader doomed(*bus, topic, group, "ledger one");
            doomed.read(10);
            std::ignore = std::raise(SIGKILL);
        },
        ::testing::KilledBySignal(SIGKILL), "");
    unsetenv("PENSTOCK_TEST_TOPIC");  // NOLINT(concurrency-mt-unsafe)
    EXPECT_EQ(sorted_numbers(reader(*bus, topic, group, "ledger two").read(100)), range(0, 100));
}

/// librdkafka's mock broker, for the faults that a shared, real one cannot be made to show.
class kafka_fault : public ::testing::Test {
protected:
    static constexpr std::int16_t produce_request = 0;
    static constexpr std::int16_t commit_request = 8;

    kafka_fault() { rd_kafka_mock_topic_create(broker.get(), "t", 1, 1); }

    std::unique_ptr<queue> connect(std::string_view properties = "") {
        return open_kafka(fmt::format("properties: {{{}}}", properties),
                          rd_kafka_mock_cluster_bootstraps(broker.get()));
    }

    std::unique_ptr<queue> open(std::string_view properties = "") {
        auto opened = connect(properties);
        prepare(*opened, {{.name = "t", .groups = {"g"}}});
        send_patiently(*opened, "t", numbered(0, 1));
        return opened;
    }

    void fail_next(std::int16_t request, const std::vector<rd_kafka_resp_err_t>& errors) {
        rd_kafka_mock_push_request_errors_array(broker.get(), request, errors.size(),
                                                errors.data());
    }

    kafka::owned<rd_kafka_t> host{rd_kafka_new(RD_KAFKA_PRODUCER, nullptr, nullptr, 0)};
    std::unique_ptr<rd_kafka_mock_cluster_t, void (*)(rd_kafka_mock_cluster_t*)> broker{
        rd_kafka_mock_cluster_new(host.get(), 1), rd_kafka_mock_cluster_destroy};
};

TEST_F(kafka_fault, names_a_refused_connection) {
    rd_kafka_mock_broker_set_down(broker.get(), 1);
    EXPECT_THAT(error_of<queue_unavailable>([&] { connect()->prepare({{.name = "t"}}); }),
                HasSubstr("Connection refused"));
}

TEST_F(kafka_fault, bounds_its_queue_and_gives_up_on_messages_while_the_broker_is_down) {
    const auto bus = open("message.timeout.ms: 1500, queue.buffering.max.kbytes: 100");
    rd_kafka_mock_broker_set_down(broker.get(), 1);
    auto held =
        start_send(*bus, "t", {{.key = "a", .headers = {{"h", std::string(200'000, 'x')}}}});
    EXPECT_THAT(try_send(*bus, "t", numbered(0, 3)),
                Each(has_result(outcome::kind::unavailable, "queue is full")));
    EXPECT_THAT(held.get(), ElementsAre(has_result(outcome::kind::unavailable, "timed out")));
    rd_kafka_mock_broker_set_up(broker.get(), 1);
    EXPECT_THAT(send_patiently(*bus, "t", numbered(0, 3)), Each(is_done()));
}

TEST_F(kafka_fault, does_not_blame_a_message_for_a_missing_right_or_a_fatal_error) {
    const auto bus = open();
    for (const auto error : {RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED,
                             RD_KAFKA_RESP_ERR_CLUSTER_AUTHORIZATION_FAILED}) {
        fail_next(produce_request, {error});
        EXPECT_THAT(try_send(*bus, "t", numbered(0, 1)),
                    ElementsAre(has_result(outcome::kind::unavailable, "authorization failed")));
        EXPECT_THAT(send_patiently(*bus, "t", numbered(0, 3)), Each(is_done()));
    }
    fail_next(produce_request, {RD_KAFKA_RESP_ERR_OUT_OF_ORDER_SEQUENCE_NUMBER});
    EXPECT_THAT(send_patiently(*bus, "t", numbered(0, 3)), Each(is_done()));
}

TEST_F(kafka_fault, does_not_fail_the_messages_of_a_batch_that_is_too_large) {
    const auto bus = open("linger.ms: 200");
    fail_next(produce_request, {RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE});
    EXPECT_THAT(send_patiently(*bus, "t", numbered(0, 10)), Each(is_done()));
    fail_next(produce_request, {RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE});
    EXPECT_THAT(send_patiently(*bus, "t", numbered(0, 1)),
                ElementsAre(has_result(outcome::kind::failed, "too large")));
}

TEST_F(kafka_fault, repeats_a_commit_rides_out_an_outage_and_closes_during_one) {
    auto bus = open();
    std::optional<reader> in(std::in_place, *bus, "t", "g");
    in->read(1);
    fail_next(commit_request, {RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED});
    in->commit();
    repeat_until("the commit is repeated", [&] {
        in->poll();
        return bus->backlog("t", "g") == 0;
    });

    rd_kafka_mock_broker_set_down(broker.get(), 1);
    EXPECT_THROW(bus->backlog("t", "g"), queue_unavailable);
    EXPECT_THAT(in->poll().messages, IsEmpty());
    rd_kafka_mock_broker_set_up(broker.get(), 1);
    send_patiently(*bus, "t", numbered(1, 1));
    EXPECT_EQ(number_of(in->read(1).front()), 1);

    rd_kafka_mock_broker_set_down(broker.get(), 1);
    in->commit();
    auto unsent = start_send(*bus, "t", numbered(2, 1));
    auto closing = std::async(std::launch::async, [&] {
        in.reset();
        bus.reset();
    });
    // librdkafka by itself would wait for the session to end, which takes ten seconds.
    EXPECT_EQ(closing.wait_for(8s), std::future_status::ready);
    EXPECT_THAT(unsent.get(), ElementsAre(has_result(outcome::kind::unavailable)));
}

}  // namespace
}  // namespace penstock::testing
