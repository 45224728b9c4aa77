#pragma once

#include <functional>
#include <string>
#include <vector>

#include "context/delivery/courier.hpp"
#include "context/store/provider_store.hpp"

namespace penstock::context {

/// The subscriptions to availability, whose notifications go through the outbox like any other.
/// Any thread may call it. Calls block on the store and throw what it throws, and bad_input or a
/// refusal.
class availability {
public:
    availability(provider_store& store, courier& deliveries)
        : store_(store), courier_(deliveries) {}

    /// These two notify it of what is registered now. The first returns its new id.
    std::string subscribe(availability_subscription fresh);
    void update(const subscription_key& key,
                const std::function<void(availability_subscription&)>& edit);
    void unsubscribe(const subscription_key& key);

    /// Notifies those that want to hear of it. A repeat for one revision adds nothing.
    void announce(const registration& subject);

private:
    void greet(const availability_subscription& subject);

    provider_store& store_;
    courier& courier_;
};

/// Whether the notifications of this lane are of availability.
bool is_availability(const subscription_key& lane);

/// Gives such a notification its subscription's address. False if that is gone.
bool readdress(provider_store& store, notification& waiting);

}  // namespace penstock::context
