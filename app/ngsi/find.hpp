#pragma once

#include <string>
#include <vector>

#include "app/ngsi/call.hpp"
#include "context/providers/forwarder.hpp"

/// The way of all queries from a route to the store and the providers.
namespace penstock::ngsi {

/// Looks in the call's service paths. `attributes` are those that will be shown, or none for all.
/// `answer` runs now or later, and may throw as a route does.
void find(const call_ptr& asked, context::entity_query wanted, std::vector<std::string> attributes,
          callback<const context::query_answer&> answer);

/// `wanted` with the page and the order that the call's parameters ask for.
context::entity_query paged(const call& asked, context::entity_query wanted);

}  // namespace penstock::ngsi
