#include "platform/queue/kafka/handles.hpp"

#include <librdkafka/rdkafka.h>

namespace penstock::kafka {

void releaser::operator()(rd_kafka_AdminOptions_s* handle) const {
    rd_kafka_AdminOptions_destroy(handle);
}

void releaser::operator()(rd_kafka_ConfigResource_s* handle) const {
    rd_kafka_ConfigResource_destroy(handle);
}

void releaser::operator()(rd_kafka_DeleteRecords_s* handle) const {
    rd_kafka_DeleteRecords_destroy(handle);
}

void releaser::operator()(rd_kafka_NewTopic_s* handle) const {
    rd_kafka_NewTopic_destroy(handle);
}

void releaser::operator()(rd_kafka_conf_s* handle) const {
    rd_kafka_conf_destroy(handle);
}

void releaser::operator()(rd_kafka_error_s* handle) const {
    rd_kafka_error_destroy(handle);
}

void releaser::operator()(rd_kafka_headers_s* handle) const {
    rd_kafka_headers_destroy(handle);
}

void releaser::operator()(const struct rd_kafka_metadata* handle) const {
    rd_kafka_metadata_destroy(handle);
}

void releaser::operator()(rd_kafka_op_s* handle) const {
    rd_kafka_event_destroy(handle);
}

void releaser::operator()(rd_kafka_queue_s* handle) const {
    rd_kafka_queue_destroy(handle);
}

void releaser::operator()(rd_kafka_topic_partition_list_s* handle) const {
    rd_kafka_topic_partition_list_destroy(handle);
}

void releaser::operator()(rd_kafka_topic_partition_s* handle) const {
    rd_kafka_topic_partition_destroy(handle);
}

void releaser::operator()(rd_kafka_topic_s* handle) const {
    rd_kafka_topic_destroy(handle);
}

void releaser::operator()(rd_kafka_s* handle) const {
    // A member has left its group by now, or has given up on that.
    rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
}

partition_list::partition_list() : list_(rd_kafka_topic_partition_list_new(0)) {}

partition_list partition_list::all(const std::string& topic, std::int32_t count,
                                   std::int64_t offset) {
    partition_list list;
    for (std::int32_t partition = 0; partition < count; ++partition) {
        list.add(topic, partition, offset);
    }
    return list;
}

void partition_list::add(const std::string& topic, std::int32_t partition, std::int64_t offset,
                         std::string_view note) {
    auto* item = rd_kafka_topic_partition_list_add(list_.get(), topic.c_str(), partition);
    item->offset = offset;
    if (!note.empty()) {
        item->metadata = rd_kafka_mem_malloc(nullptr, note.size());  // The list frees it.
        item->metadata_size = note.copy(static_cast<char*>(item->metadata), note.size());
    }
}

std::span<rd_kafka_topic_partition_s> partition_list::items() const {
    return items_of(get());
}

std::span<rd_kafka_topic_partition_s> items_of(const rd_kafka_topic_partition_list_s* list) {
    if (list == nullptr) {
        return {};
    }
    return {list->elems, static_cast<std::size_t>(list->cnt)};
}

std::string_view note_of(const rd_kafka_topic_partition_s& item) {
    return {static_cast<const char*>(item.metadata), item.metadata_size};
}

}  // namespace penstock::kafka
