#include "platform/queue/kafka/mailbox.hpp"

#include <librdkafka/rdkafka.h>

namespace penstock::kafka {

mailbox::mailbox(owned<rd_kafka_queue_s> events, doorbell& bell) : events_(std::move(events)) {
    rd_kafka_queue_cb_event_enable(
        get(), [](rd_kafka_t*, void* target) { static_cast<doorbell*>(target)->ring(); }, &bell);
}

mailbox::~mailbox() {
    rd_kafka_queue_cb_event_enable(get(), nullptr, nullptr);
}

event mailbox::next() {
    return own(rd_kafka_queue_poll(events_.get(), 0));
}

}  // namespace penstock::kafka
