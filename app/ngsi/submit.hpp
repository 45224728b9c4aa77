#pragma once

#include <vector>

#include "app/ngsi/call.hpp"
#include "context/updates/request.hpp"

/// The way of all updates from a route to the broker, and of their results back.
namespace penstock::ngsi {

/// A request with what the call's headers and options say, but no entity yet.
context::entity_request request_from(const call& asked);

/// What is missing when all the attributes of a request are refused.
enum class target_of_call : std::uint8_t { entities, one_attribute };

/// Answers with `success` if all were carried out in full, and otherwise with NGSIv2's error. Under
/// flow control the answer waits.
void submit(const call_ptr& asked, std::vector<context::entity_request> requests,
            http::response success, target_of_call named = target_of_call::entities);

}  // namespace penstock::ngsi
