#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "app/ngsi/call.hpp"
#include "context/updates/request.hpp"

/// Requests for entities that name themselves, in a body. What reads throws bad_input or a refusal.
namespace penstock::ngsi {

/// By NGSIv2's name of an `actionType`, or by NGSIv1's.
std::optional<context::action> action_named(std::string_view name);

context::reading reading_of(const call& asked, context::action kind);

context::entity_request request_for_body(const call& asked, context::action kind, json_view source);

/// All are read before any is carried out, so a fault in one changes nothing.
std::vector<context::entity_request> read_batch(const call& asked, context::action kind,
                                                json_view entities);

}  // namespace penstock::ngsi
