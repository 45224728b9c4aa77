#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "app/ngsi/call.hpp"

/// What NGSIv1's answers share. A fault of an operation is told in the body, with the HTTP status
/// 200. One of HTTP, or of the server, has its own status.
namespace penstock::ngsi::v1 {

/// For a request that has not reached an operation.
http::response orion_error(const context::refusal& cause);

/// As `errorCode`.
http::response error_code(const context::refusal& cause);
/// As `errorCode` inside `subscribeError`.
http::response subscribe_error(const context::refusal& cause);
/// As `responseCode`, and with the status, by which the sender of a notification goes.
http::response response_code(const context::refusal& cause);

/// Whether the call has `details=on`.
bool wants_details(const call& asked);

/// A page as the member `name`, or for an empty one, a 404 with the phrase `if_none`.
void answer_page(call& asked, std::string_view name, const std::string& items, std::int64_t total,
                 std::string_view if_none);

/// Serves a request that ends a subscription.
void unsubscribe(call& asked, const std::function<void(const context::subscription_key&)>& remove);

}  // namespace penstock::ngsi::v1
