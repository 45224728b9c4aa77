#pragma once

#include <memory>

#include "context/store/subscription_store.hpp"

namespace penstock::events {
class bus;
}

namespace penstock::context {

/// The same store, with an event after each write to a definition or a status. Counters make none.
std::unique_ptr<subscription_store> announcing(subscription_store& real, events::bus& bus);

}  // namespace penstock::context
