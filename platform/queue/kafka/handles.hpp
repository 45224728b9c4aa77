#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct rd_kafka_AdminOptions_s;
struct rd_kafka_ConfigResource_s;
struct rd_kafka_DeleteRecords_s;
struct rd_kafka_NewTopic_s;
struct rd_kafka_conf_s;
struct rd_kafka_error_s;
struct rd_kafka_headers_s;
struct rd_kafka_metadata;
struct rd_kafka_op_s;
struct rd_kafka_queue_s;
struct rd_kafka_s;
struct rd_kafka_topic_partition_list_s;
struct rd_kafka_topic_partition_s;
struct rd_kafka_topic_s;

/// Owning types for librdkafka's objects.
namespace penstock::kafka {

struct releaser {
    void operator()(rd_kafka_AdminOptions_s* handle) const;
    void operator()(rd_kafka_ConfigResource_s* handle) const;
    void operator()(rd_kafka_DeleteRecords_s* handle) const;
    void operator()(rd_kafka_NewTopic_s* handle) const;
    void operator()(rd_kafka_conf_s* handle) const;
    void operator()(rd_kafka_error_s* handle) const;
    void operator()(rd_kafka_headers_s* handle) const;
    void operator()(const struct rd_kafka_metadata* handle) const;
    void operator()(rd_kafka_op_s* handle) const;
    void operator()(rd_kafka_queue_s* handle) const;
    void operator()(rd_kafka_s* handle) const;
    void operator()(rd_kafka_topic_partition_list_s* handle) const;
    void operator()(rd_kafka_topic_partition_s* handle) const;
    void operator()(rd_kafka_topic_s* handle) const;
};

template <typename T>
using owned = std::unique_ptr<T, releaser>;

template <typename T>
owned<T> own(T* handle) {
    return owned<T>(handle);
}

using event = owned<rd_kafka_op_s>;

/// Partitions, each with an offset and a note: what most requests and replies consist of.
class partition_list {
public:
    partition_list();

    /// Partitions 0 to `count` - 1, all with one offset.
    static partition_list all(const std::string& topic, std::int32_t count, std::int64_t offset);

    /// The broker stores a `note` along with a committed offset.
    void add(const std::string& topic, std::int32_t partition, std::int64_t offset,
             std::string_view note = {});

    rd_kafka_topic_partition_list_s* get() const { return list_.get(); }
    std::span<rd_kafka_topic_partition_s> items() const;

private:
    owned<rd_kafka_topic_partition_list_s> list_;
};

/// Empty for a null list.
std::span<rd_kafka_topic_partition_s> items_of(const rd_kafka_topic_partition_list_s* list);

std::string_view note_of(const rd_kafka_topic_partition_s& item);

}  // namespace penstock::kafka
