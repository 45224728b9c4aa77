#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "context/delivery/courier.hpp"
#include "context/ngsi/entity_writer.hpp"
#include "context/subscriptions/registry.hpp"
#include "context/updates/herald.hpp"
#include "platform/log.hpp"
#include "record/record.hpp"

namespace penstock::context {

class provider_store;

/// Makes a dead letter of a record, without blocking. It is durable if the outcome is done.
using undertaker = std::function<void(const record&, const std::string& reason, callback<outcome>)>;

/// Where changes go as records, and in which form.
struct publication {
    std::string topic;
    format style = format::key_values;
};

/// Joins the subscriptions to the courier: it turns changes into notifications, and how their
/// delivery went into counters and dead letters.
class notifier final : public herald {
public:
    notifier(registry& subscriptions, provider_store& providers, outbox& box, transport& carrier,
             delivery_options options, publication published, undertaker bury);

    std::vector<std::string> match(const std::string& tenant, const change& made) override;
    std::vector<std::size_t> tell(const std::string& tenant,
                                  std::span<const stored_entity* const> entities) override;

    /// Points a notification at its subscription's present address. False if that is gone.
    bool readdress(notification& waiting);

    courier& deliveries() { return courier_; }

    /// Attempts to deliver, since the process started.
    std::int64_t successes() const { return successes_; }
    std::int64_t failures() const { return failures_; }

private:
    class mailbag;

    courier_hooks hooks();
    void add_notifications(const std::string& tenant, const change& made, mailbag& out);

    registry& registry_;
    provider_store& providers_;
    publication published_;
    undertaker bury_;
    std::atomic<std::int64_t> successes_ = 0;
    std::atomic<std::int64_t> failures_ = 0;
    log::throttle log_;
    courier courier_;
};

}  // namespace penstock::context
