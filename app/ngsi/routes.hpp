#pragma once

#include "app/ngsi/call.hpp"

/// NGSIv2's operations. Each answers its call, now or later, or throws what
/// `call::attempt` turns into the answer. They may block on the store.
namespace penstock::ngsi {

// queries.cpp
void list_entities(const call_ptr& asked);
void query_entities(const call_ptr& asked);
void get_entity(const call_ptr& asked);
void get_attributes(const call_ptr& asked);
void get_attribute(const call_ptr& asked);
void get_value(const call_ptr& asked);

// types.cpp
void list_types(const call_ptr& asked);
void get_type(const call_ptr& asked);

// updates.cpp; these do not block.
void create_entity(const call_ptr& asked);
void delete_entity(const call_ptr& asked);
void append_attributes(const call_ptr& asked);
void update_attributes(const call_ptr& asked);
void replace_attributes(const call_ptr& asked);
void put_attribute(const call_ptr& asked);
void delete_attribute(const call_ptr& asked);
void put_value(const call_ptr& asked);
void update_batch(const call_ptr& asked);
void take_notification(const call_ptr& asked);

// subscriptions.cpp
void list_subscriptions(const call_ptr& asked);
void create_subscription(const call_ptr& asked);
void get_subscription(const call_ptr& asked);
void update_subscription(const call_ptr& asked);
void delete_subscription(const call_ptr& asked);

// registrations.cpp
void list_registrations(const call_ptr& asked);
void create_registration(const call_ptr& asked);
void get_registration(const call_ptr& asked);
void delete_registration(const call_ptr& asked);

}  // namespace penstock::ngsi
