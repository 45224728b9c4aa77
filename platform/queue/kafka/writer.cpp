#include "platform/queue/kafka/writer.hpp"

#include <algorithm>

#include <librdkafka/rdkafka.h>

#include "platform/queue/admission.hpp"
#include "platform/queue/kafka/produce.hpp"

namespace penstock::kafka {
namespace {

client::settings producer_settings(writer::sizes limits) {
    // librdkafka estimates a message's framing in its own way, and must never be the stricter one.
    constexpr std::size_t margin = 4096;
    return {.kind = client::role::producer,
            .defaults = {{"partitioner", "murmur2_random"},
                         // Only for a lane to hand over its batch, which has gathered by then.
                         {"linger.ms", "0.5"},
                         {"message.timeout.ms", "20000"}},
            .fixed = {{"enable.idempotence", "true"},
                      {"acks", "all"},
                      {"batch.size", std::to_string(limits.batch)},
                      {"message.max.bytes", std::to_string(limits.message + margin)},
                      // The producer bounds the queue itself: these limits overlook headers, and
                      // would let a small message overtake a large one that they refused.
                      {"queue.buffering.max.messages", "2147483647"},
                      {"queue.buffering.max.kbytes", "2147483647"}},
            .events = RD_KAFKA_EVENT_DR};
}

}  // namespace

writer::writer(catalog& topics, sizes limits, doorbell& bell)
    : limits_(limits),
      client_(topics.admin().home(), producer_settings(limits)),
      reports_(own(rd_kafka_queue_get_main(client_.get())), bell),
      partitioner_(topics, client_) {}

void writer::write(shipment& load, std::size_t size_limit) {
    auto& to = topics_[load.topic()];
    if (!to.topic) {
        to.topic = client_.open_topic(load.topic());
    }
    const auto layout = partitioner_.layout_of(load.topic());
    if (!layout) {
        release_all(to);  // Or these would overtake what is held.
    }
    const auto now = std::chrono::steady_clock::now();
    outcome refusal;
    for (auto& label : load.labels()) {
        if (label.size > size_limit) {
            load.settle(label, too_large(load.topic(), label.size, size_limit));
        } else if (const auto partition =
                       partitioner_.partition_of(load.content(label).key, layout)) {
            label.through = &to.lanes[*partition];
            if (!label.through->holds_any()) {
                holders_.push_back({&to, *partition, label.through});
            }
            label.through->hold(label, now);
        } else {
            produce(to, std::nullopt, label, refusal);
        }
    }
}

void writer::proceed() {
    const auto now = std::chrono::steady_clock::now();
    for (const auto& each : holders_) {
        outcome refusal;
        const auto send = [&](auto& label) { produce(*each.to, each.partition, label, refusal); };
        each.own->release(limits_.batch, now, send);
        if (!refusal.ok()) {
            each.own->release_all(send);
        }
    }
    forget_emptied();
}

void writer::release_all(destination& to) {
    for (auto& each : to.lanes) {
        outcome refusal;
        each.second.release_all([&](auto& label) { produce(to, each.first, label, refusal); });
    }
    forget_emptied();
}

void writer::forget_emptied() {
    std::erase_if(holders_, [](const holder& each) { return !each.own->holds_any(); });
}

duration writer::patience() const {
    return holders_.empty() ? std::chrono::seconds(1) : lane::longest_hold;
}

void writer::produce(const destination& to, std::optional<std::int32_t> partition,
                     shipment::label& label, outcome& refusal) {
    auto& load = *label.owner;
    const auto& content = load.content(label);
    outgoing item{.headers = content.headers, .partition = partition, .label = &label};
    if (!content.key.empty()) {
        item.key = content.key;
    }
    if (content.value) {
        item.value = content.value->view();
    }
    if (refusal.ok()) {
        refusal = judge(kafka::produce(client_, to.topic.get(), item), load.topic(), false);
    }
    if (!refusal.ok()) {
        load.settle(label, refusal);
        return;
    }
    ++unreported_;
    if (label.through != nullptr) {
        label.through->note_sent();
    }
}

std::optional<std::size_t> writer::collect() {
    std::optional<std::size_t> smaller_batch;
    while (const auto next = reports_.next()) {
        const auto type = rd_kafka_event_type(next.get());
        if (type == RD_KAFKA_EVENT_DR) {
            if (const auto size = settle_batch(next)) {
                smaller_batch = std::min(*size, smaller_batch.value_or(*size));
            }
        } else if (type == RD_KAFKA_EVENT_ERROR) {
            broken_ = broken_ || rd_kafka_event_error_is_fatal(next.get()) != 0;
            client_.report(next);
        }
    }
    return smaller_batch;
}

std::optional<std::size_t> writer::settle_batch(const event& report) {
    const auto count = rd_kafka_event_message_count(report.get());
    unreported_ -= count;
    int code = 0;
    outcome result;
    std::size_t refused_size = 0;
    while (const auto* each = rd_kafka_event_message_next(report.get())) {
        const auto& label = *static_cast<shipment::label*>(each->_private);
        auto& load = *label.owner;
        if (std::exchange(code, each->err) != each->err) {
            result = judge(code, load.topic(), count == 1);
        }
        refused_size += code == 0 ? 0 : label.size;
        if (label.through != nullptr) {
            label.through->note_reported();
        }
        load.settle(label, result);
    }
    if (count > 1 && is_about_size(code)) {
        return std::max<std::size_t>(1, std::min(refused_size, limits_.batch) / 2);
    }
    if (count > 1 && is_about_content(code)) {
        return 1;
    }
    return std::nullopt;
}

outcome writer::judge(int code, const std::string& topic, bool alone) const {
    if (code == 0) {
        return {};
    }
    auto reason =
        fmt::format("cannot write to the Kafka topic \"{}\": {}", topic, client_.explain(code));
    const bool to_blame = alone && (is_about_size(code) || is_about_content(code));
    return to_blame ? outcome::failed(std::move(reason)) : outcome::unavailable(std::move(reason));
}

void writer::purge() {
    for (auto& [name, to] : topics_) {
        release_all(to);
    }
    rd_kafka_purge(client_.get(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT |
                                      RD_KAFKA_PURGE_F_NON_BLOCKING);
}

}  // namespace penstock::kafka
