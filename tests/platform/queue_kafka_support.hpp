#pragma once

#include <librdkafka/rdkafka.h>

#include "platform/queue/kafka/admin.hpp"
#include "platform/queue/kafka/offsets.hpp"
#include "tests/platform/queue_support.hpp"
#include "tests/support/records.hpp"

namespace penstock::testing {

/// A topic of its own on the real broker, and what an operator or another program can do to it.
class kafka_topic_test : public ::testing::Test {
protected:
    std::unique_ptr<queue> open(std::string_view options = "partitions: 2") {
        auto opened = open_kafka(options);
        prepare(*opened, {{.name = topic, .groups = {group}}});
        return opened;
    }

    void create_topic(int partitions, const kafka::property_list& settings = {}) {
        repeat_until("the topic exists", [&] {
            kafka::create_topic(admin, topic, partitions, settings, kafka::deadline(10s));
            return count_partitions() == partitions;
        });
    }

    void delete_topic() {
        auto* request = rd_kafka_DeleteTopic_new(topic.c_str());
        rd_kafka_DeleteTopics(admin.get(), &request, 1, nullptr, replies.get());
        rd_kafka_DeleteTopic_destroy(request);
        await_reply();
        repeat_until("the topic is gone", [&] { return count_partitions() == 0; });
    }

    void grow_topic(int partitions) {
        auto* request = rd_kafka_NewPartitions_new(topic.c_str(), partitions, nullptr, 0);
        rd_kafka_CreatePartitions(admin.get(), &request, 1, nullptr, replies.get());
        rd_kafka_NewPartitions_destroy(request);
        await_reply();
        repeat_until("the topic has grown", [&] { return count_partitions() == partitions; });
    }

    /// Writes as another program does: by default, with librdkafka's default partitioner.
    void produce(const std::vector<message>& messages, const kafka::property_list& settings = {},
                 std::int32_t partition = RD_KAFKA_PARTITION_UA) {
        const kafka::client other(home, {.kind = kafka::client::role::producer, .fixed = settings});
        produce_with(other, messages, partition);
    }

    void produce_with(const kafka::client& other, const std::vector<message>& messages,
                      std::int32_t partition) {
        const auto target = other.open_topic(topic);
        for (const auto& each : messages) {
            std::string value(each.value.value_or(bytes()).view());
            ASSERT_EQ(rd_kafka_produce(target.get(), partition, RD_KAFKA_MSG_F_COPY, value.data(),
                                       value.size(), each.key.data(), each.key.size(), nullptr),
                      0);
        }
        repeat_until("all is written", [&] {
            other.discard_events();
            return rd_kafka_outq_len(other.get()) == 0;
        });
    }

    std::int32_t count_partitions() {
        return kafka::describe_topic(admin, topic, kafka::deadline(10s)).partitions;
    }

    void await_reply() {
        const auto reply = kafka::own(rd_kafka_queue_poll(replies.get(), 30'000));
        ASSERT_TRUE(reply && rd_kafka_event_error(reply.get()) == 0);
    }

    std::string topic = unique_name();
    std::string group = topic + ".group";
    kafka::cluster home{{.brokers = service_setting("KAFKA_BROKERS")}};
    /// It can also commit for `group`, while that has no members.
    kafka::client admin{home, kafka::observer_of(group)};
    kafka::owned<rd_kafka_queue_t> replies{rd_kafka_queue_new(admin.get())};
};

}  // namespace penstock::testing
