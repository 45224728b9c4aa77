#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <string>
#include <thread>

#include "context/store/tenant_databases.hpp"
#include "platform/events/bus.hpp"

namespace penstock::context {

/// Indexes new tenants on a thread of its own, and at a pace that leaves the server to requests
/// when hundreds come at once. A tenant that it misses gets each index when a query needs it.
class tenant_indexer {
public:
    tenant_indexer(tenant_databases& databases, events::bus& bus);

private:
    void hear(std::span<const events::event> news);
    void run(const std::stop_token& stop);

    tenant_databases& databases_;
    std::mutex mutex_;
    std::condition_variable_any added_;
    std::deque<std::string> waiting_;
    events::listening listening_;
    std::jthread thread_;
};

}  // namespace penstock::context
