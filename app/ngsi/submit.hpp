#pragma once

#include <vector>

#include "app/ngsi/call.hpp"
#include "context/updates/request.hpp"

/// The way of all updates from a route to the broker, and of their results back.
namespace penstock::ngsi {

/// A request with what the call's headers and options say, but no entity yet.
context::entity_request request_from(const call& asked);

/// Answers with `success` if all were carried out in full, and otherwise with NGSIv2's error. Under
/// flow control the answer waits.
void submit(const call_ptr& asked, std::vector<context::entity_request> requests,
            http::response success);

}  // namespace penstock::ngsi
