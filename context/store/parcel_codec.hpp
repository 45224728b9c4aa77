#pragma once

#include <string>
#include <string_view>

#include "context/store/outbox.hpp"

/// The forms that both outboxes store.
namespace penstock::context {

/// `TENANT/ID`.
std::string lane_name(const subscription_key& lane);
subscription_key lane_named(std::string_view name);

/// All but the id, the lane and the subject, which a store keeps where it can search them.
std::string pack(const notification& item);

/// Fills in what `pack` took, and the size. Damaged bytes give it a defect instead of throwing,
/// which would hold up the rest of its lane.
void unpack(std::string_view packed, parcel& into);

}  // namespace penstock::context
