// The limit that Penstock is measured against: librdkafka copying one topic to another of as many
// partitions, at least once, and doing nothing else. It runs until it is ended.
//
// Usage: copy_loop BROKERS FROM TO LINGER_MS

#include <cstdlib>

#include <fmt/core.h>

#include "bench/kafka_client.hpp"
#include "bench/program.hpp"

namespace penstock::bench {
namespace {

constexpr int messages_a_turn = 2048;

/// Only now may the original be committed, and its buffer freed.
void on_delivery(rd_kafka_t* /*producer*/, const rd_kafka_message_t* report, void* /*context*/) {
    if (report->err != RD_KAFKA_RESP_ERR_NO_ERROR) {
        fmt::print(stderr, "copy_loop: {}\n", rd_kafka_err2str(report->err));
        std::_Exit(1);
    }
    const owned_message original(static_cast<rd_kafka_message_t*>(report->_private),
                                 rd_kafka_message_destroy);
    rd_kafka_offset_store(original->rkt, original->partition, original->offset);
}

/// The value is not copied: it is sent from the buffer that it was fetched into.
void forward(rd_kafka_t* producer, rd_kafka_topic_t* topic, rd_kafka_message_t* message) {
    check(message->err);
    rd_kafka_headers_t* headers = nullptr;
    rd_kafka_message_detach_headers(message, &headers);
    const std::array<rd_kafka_vu_t, 6> parts{
        {{.vtype = RD_KAFKA_VTYPE_RKT, .u = {.rkt = topic}},
         {.vtype = RD_KAFKA_VTYPE_PARTITION, .u = {.i32 = message->partition}},
         {.vtype = RD_KAFKA_VTYPE_OPAQUE, .u = {.ptr = message}},
         {.vtype = RD_KAFKA_VTYPE_KEY, .u = {.mem = {message->key, message->key_len}}},
         {.vtype = RD_KAFKA_VTYPE_VALUE, .u = {.mem = {message->payload, message->len}}},
         {.vtype = RD_KAFKA_VTYPE_HEADERS, .u = {.headers = headers}}}};
    while (auto* error = rd_kafka_produceva(producer, parts.data(), parts.size())) {
        const auto code = rd_kafka_error_code(error);
        rd_kafka_error_destroy(error);
        if (code != RD_KAFKA_RESP_ERR__QUEUE_FULL) {
            check(code);
        }
        rd_kafka_poll(producer, 100);
    }
}

/// librdkafka 2.0 stops fetching for a second when its queue is full, unless something wakes it.
/// Setting the credentials does, and has no other effect.
void prompt_fetch(rd_kafka_t* consumer) {
    rd_kafka_error_destroy(rd_kafka_sasl_set_credentials(consumer, "", ""));
}

[[noreturn]] void copy(const char* brokers, const char* from, const char* to, const char* linger) {
    // Buffers of a few MB are reused while they are still in the processor's cache.
    auto* consumer = open_client(RD_KAFKA_CONSUMER, brokers,
                                 {{"group.id", to},
                                  {"auto.offset.reset", "earliest"},
                                  {"enable.auto.offset.store", "false"},
                                  {"queued.max.messages.kbytes", "8192"},
                                  {"fetch.max.bytes", "4194304"}});
    auto* producer = open_client(RD_KAFKA_PRODUCER, brokers,
                                 {{"enable.idempotence", "true"},
                                  {"acks", "all"},
                                  {"linger.ms", linger},
                                  {"queue.buffering.max.kbytes", "16384"}},
                                 on_delivery);
    auto* topic = rd_kafka_topic_new(producer, to, nullptr);
    subscribe(consumer, from);

    for (int taken = 1;; ++taken) {
        auto message = next_message(consumer, 100);
        const bool idle = !message;
        if (!idle) {
            forward(producer, topic, message.release());
        }
        if (idle || taken == messages_a_turn) {
            taken = 0;
            rd_kafka_poll(producer, 0);
            prompt_fetch(consumer);
        }
    }
}

}  // namespace
}  // namespace penstock::bench

int main(int argc, char** argv) {
    const auto* usage = "copy_loop BROKERS FROM TO LINGER_MS";
    return penstock::bench::run_program(argc, argv, 4, usage, [](auto given) {
        penstock::bench::copy(given[0], given[1], given[2], given[3]);
    });
}
