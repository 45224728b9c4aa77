#pragma once

#include "platform/queue/kafka/doorbell.hpp"
#include "platform/queue/kafka/handles.hpp"

namespace penstock::kafka {

/// One of librdkafka's event queues, which rings a bell when it stops being empty. So its reader
/// must empty it before waiting. It must go before its client and its bell do.
class mailbox {
public:
    mailbox(owned<rd_kafka_queue_s> events, doorbell& bell);
    mailbox(const mailbox&) = delete;
    mailbox& operator=(const mailbox&) = delete;
    ~mailbox();

    rd_kafka_queue_s* get() const { return events_.get(); }

    /// Null if there is none. Does not wait.
    event next();

private:
    owned<rd_kafka_queue_s> events_;
};

}  // namespace penstock::kafka
