#pragma once

#include "app/ngsi/call.hpp"

/// NGSIv1's standard operations, as translations onto what NGSIv2's use. They behave as those do.
namespace penstock::ngsi::v1 {

// entities.cpp; the first two do not block.
void update_context(const call_ptr& asked);
void notify_context(const call_ptr& asked);
void query_context(const call_ptr& asked);
void list_context_types(const call_ptr& asked);
void get_context_type(const call_ptr& asked);

// subscriptions.cpp
void subscribe_context(const call_ptr& asked);
void update_context_subscription(const call_ptr& asked);
void unsubscribe_context(const call_ptr& asked);

// registry.cpp
void register_context(const call_ptr& asked);
void notify_context_availability(const call_ptr& asked);
void discover_context_availability(const call_ptr& asked);
void subscribe_context_availability(const call_ptr& asked);
void update_context_availability_subscription(const call_ptr& asked);
void unsubscribe_context_availability(const call_ptr& asked);

}  // namespace penstock::ngsi::v1
