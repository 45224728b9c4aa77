#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "context/model/change.hpp"
#include "context/store/entity_store.hpp"

namespace penstock::context {

/// The subscribers' side of updates. Calls may come from any thread, block, and throw
/// std::runtime_error.
class herald {
public:
    virtual ~herald() = default;

    /// The ids of the subscriptions that are to hear of it.
    virtual std::vector<std::string> match(const std::string& tenant, const change& made) = 0;

    /// Makes the notifications of their pending changes durable, and returns how many each entity
    /// added. It is harmless to tell of a change again.
    virtual std::vector<std::size_t> tell(const std::string& tenant,
                                          std::span<const stored_entity* const> entities) = 0;
};

}  // namespace penstock::context
