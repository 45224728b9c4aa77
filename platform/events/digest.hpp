#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "platform/events/event.hpp"

namespace penstock::events {

/// Events, coalesced: it grows with the number of tenants, however many events are added.
class digest {
public:
    /// More ids than this, for one tenant, become the one event that stands for any.
    static constexpr std::size_t most_definitions = 1000;

    /// What has happened to one tenant, in this order. A deletion wipes out what came before it.
    struct news {
        bool deleted = false;
        bool created = false;
        bool updated = false;
        std::set<std::string> definitions;

        bool still_exists() const { return created || updated || !definitions.empty(); }
    };

    void add(const event& next);
    void add(std::span<const event> later);

    bool empty() const { return !needs_resync_ && tenants_.empty(); }
    bool needs_resync() const { return needs_resync_; }
    const std::map<std::string, news>& tenants() const { return tenants_; }
    /// A `resync` comes first.
    std::vector<event> events() const;

private:
    bool needs_resync_ = false;
    std::map<std::string, news> tenants_;
};

}  // namespace penstock::events
