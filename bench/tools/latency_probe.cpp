// Pushes records to one topic at a steady rate, and times their arrival in another. A record's time
// runs from when it was due, not from when it was sent, so a stall counts for all that it delays.
//
// Usage: latency_probe BROKERS FROM TO RECORDS_A_SECOND <RECORDS
//
// Each line of RECORDS is a unique id, a tab and a value. Prints the milliseconds of each, in
// the order of their pushing.

#include <algorithm>
#include <chrono>
#include <future>
#include <iostream>
#include <span>
#include <string>
#include <string_view>
#include <thread>
#include <unordered_map>
#include <vector>

#include <fmt/core.h>

#include "bench/kafka_client.hpp"
#include "bench/program.hpp"

namespace penstock::bench {
namespace {

using clock = std::chrono::steady_clock;

constexpr int patience_ms = 60'000;

struct record {
    std::string id;
    std::string value;
    clock::duration due{};
    clock::duration arrived{};
};

std::vector<record> read_records() {
    std::ios::sync_with_stdio(false);
    std::vector<record> records;
    for (record next;
         std::getline(std::cin, next.id, '\t') && std::getline(std::cin, next.value);) {
        records.push_back(next);
    }
    return records;
}

owned_message await_message(rd_kafka_t* consumer) {
    auto message = next_message(consumer, patience_ms);
    check(message ? message->err : RD_KAFKA_RESP_ERR__TIMED_OUT);
    return message;
}

int count_partitions(rd_kafka_t* client, const char* topic) {
    const rd_kafka_metadata_t* cluster = nullptr;
    check(rd_kafka_metadata(client, 0, rd_kafka_topic_new(client, topic, nullptr), &cluster,
                            patience_ms));
    const auto partitions = cluster->topics->partition_cnt;
    rd_kafka_metadata_destroy(cluster);
    if (partitions == 0) {
        throw std::runtime_error(fmt::format("there is no topic {}", topic));
    }
    return partitions;
}

/// Reads what comes from now on.
rd_kafka_t* open_reader(const char* brokers, const char* topic) {
    const auto group = fmt::format("{}-probe", topic);
    auto* consumer = open_client(RD_KAFKA_CONSUMER, brokers,
                                 {{"group.id", group.c_str()}, {"enable.auto.commit", "false"}});
    const auto partitions = count_partitions(consumer, topic);
    auto* ends = rd_kafka_topic_partition_list_new(partitions);
    for (int partition = 0; partition < partitions; ++partition) {
        std::int64_t first = 0;
        auto& end = rd_kafka_topic_partition_list_add(ends, topic, partition)->offset;
        check(rd_kafka_query_watermark_offsets(consumer, topic, partition, &first, &end,
                                               patience_ms));
    }
    check(rd_kafka_assign(consumer, ends));
    rd_kafka_topic_partition_list_destroy(ends);
    return consumer;
}

/// Each millisecond, a batch is due for the next partition. librdkafka makes a request for each
/// partition, so records that trickled into all of them would queue at the broker, and the time
/// would be the probe's own. A linger would avoid that too, but add to every contender's time.
void schedule(std::vector<record>& records, int partitions, double rate) {
    std::unordered_map<int, int> counts;
    for (auto& each : records) {
        const auto partition = rd_kafka_msg_partitioner_murmur2(
            nullptr, each.id.data(), each.id.size(), partitions, nullptr, nullptr);
        const auto batch = static_cast<int>(counts[partition]++ * 1000.0 / rate);
        each.due = std::chrono::milliseconds((batch * partitions) + partition);
    }
    std::ranges::sort(records, {}, &record::due);
}

void push(rd_kafka_t* producer, const char* topic, std::span<record> records,
          clock::time_point start) {
    for (auto& each : records) {
        std::this_thread::sleep_until(start + each.due);
        const std::array<rd_kafka_vu_t, 4> parts{
            {{.vtype = RD_KAFKA_VTYPE_TOPIC, .u = {.cstr = topic}},
             {.vtype = RD_KAFKA_VTYPE_KEY, .u = {.mem = {each.id.data(), each.id.size()}}},
             {.vtype = RD_KAFKA_VTYPE_VALUE, .u = {.mem = {each.value.data(), each.value.size()}}},
             {.vtype = RD_KAFKA_VTYPE_HEADER, .u = {.header = {"penstock.seq", "1", 1}}}}};
        check(rd_kafka_error_code(rd_kafka_produceva(producer, parts.data(), parts.size())));
    }
}

void probe(const char* brokers, const char* from, const char* to, double rate) {
    auto* consumer = open_reader(brokers, to);
    auto* producer = open_client(RD_KAFKA_PRODUCER, brokers,
                                 {{"enable.idempotence", "true"},
                                  {"partitioner", "murmur2_random"},
                                  {"linger.ms", "0"},
                                  {"queue.buffering.max.messages", "10000000"}});
    auto records = read_records();
    schedule(records, count_partitions(producer, from), rate);
    std::unordered_map<std::string_view, record*> awaited;
    for (auto& each : records) {
        awaited.emplace(each.id, &each);
    }

    const auto start = clock::now();
    auto pushing = std::async(std::launch::async, [&] { push(producer, from, records, start); });
    while (!awaited.empty()) {
        const auto message = await_message(consumer);
        const std::string_view id(static_cast<const char*>(message->key), message->key_len);
        if (const auto found = awaited.extract(id)) {
            found.mapped()->arrived = clock::now() - start;
        }
    }
    pushing.get();
    for (const auto& each : records) {
        const std::chrono::duration<double, std::milli> taken = each.arrived - each.due;
        fmt::print("{:.3f}\n", taken.count());
    }
}

}  // namespace
}  // namespace penstock::bench

int main(int argc, char** argv) {
    const auto* usage = "latency_probe BROKERS FROM TO RECORDS_A_SECOND <RECORDS";
    return penstock::bench::run_program(argc, argv, 4, usage, [](auto given) {
        penstock::bench::probe(given[0], given[1], given[2], std::stod(given[3]));
    });
}
