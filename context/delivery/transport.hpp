#pragma once

#include <memory>

#include "context/delivery/notification.hpp"
#include "platform/outcome.hpp"

namespace penstock {
class destination_policy;
class queue;
}  // namespace penstock

namespace penstock::context {

/// How one attempt ended. Done, failed if no later attempt can work, and otherwise retry or
/// unavailable. The reason has no secret.
struct attempt : outcome {
    /// The HTTP status, or 0 if there was no answer.
    int code = 0;
};

/// Carries a notification to its receiver, once.
class transport {
public:
    virtual ~transport() = default;

    /// Does not block. Calls `done` once, from any thread, within the address's timeout, which is
    /// set. After the transport is destroyed it calls nothing.
    virtual void send(const notification& item, callback<attempt> done) = 0;
};

/// HTTP, MQTT, Kafka and `topics`. It connects to nothing that the policy denies, and starts
/// threads only for the protocols that are used.
std::unique_ptr<transport> open_transport(std::shared_ptr<const destination_policy> policy,
                                          queue& topics);

}  // namespace penstock::context
