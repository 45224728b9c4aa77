#pragma once

#include <string>
#include <vector>

namespace penstock::context {

/// For a store that gives each tenant a database, which others may make and drop too. Calls block,
/// may come from any thread, and throw std::runtime_error if the store fails.
class tenant_databases {
public:
    virtual ~tenant_databases() = default;

    virtual std::vector<std::string> list() = 0;
    /// Makes the indexes that any tenant will need, unless it has gone or is already large.
    virtual void index(const std::string& tenant) = 0;
};

}  // namespace penstock::context
