#pragma once

#include <vector>

#include "app/ngsi/call.hpp"
#include "context/providers/forwarder.hpp"
#include "context/subscriptions/subscription.hpp"

/// The way of all updates from a route to the broker, and of their results back.
namespace penstock::ngsi {

/// A request with what the call's headers and options say, but no entity yet.
context::entity_request request_from(const call& asked);

/// Carries them out in the store, and what is not there at the providers. `answer` may throw as a
/// route does. Under flow control it waits, and for an outage or a loop the call is refused
/// instead.
void carry_out(const call_ptr& asked, std::vector<context::entity_request> requests,
               callback<const context::update_answer&> answer);

/// Answers with `success` if all were carried out in full, and otherwise with NGSIv2's error.
void submit(const call_ptr& asked, std::vector<context::entity_request> requests,
            http::response success);

/// Answers with `success` once the subscription's initial notifications are durable.
void greet_and_answer(const call_ptr& asked, std::shared_ptr<const context::subscription> subject,
                      http::response success);

}  // namespace penstock::ngsi
