#include "platform/events/digest.hpp"

namespace penstock::events {
namespace {

void add_definition(std::set<std::string>& ids, const std::string& id) {
    if (ids.contains("")) {
        return;
    }
    ids.insert(id);
    if (id.empty() || ids.size() > digest::most_definitions) {
        ids = {std::string()};
    }
}

}  // namespace

void digest::add(const event& next) {
    switch (next.what) {
        case kind::created:
            tenants_[next.tenant].created = true;
            break;
        case kind::deleted:
            tenants_[next.tenant] = {.deleted = true};
            break;
        case kind::updated:
            tenants_[next.tenant].updated = true;
            break;
        case kind::definition_updated:
            add_definition(tenants_[next.tenant].definitions, next.definition);
            break;
        case kind::resync:
            needs_resync_ = true;
            break;
    }
}

void digest::add(std::span<const event> later) {
    for (const auto& each : later) {
        add(each);
    }
}

std::vector<event> digest::events() const {
    std::vector<event> all;
    if (needs_resync_) {
        all.push_back({kind::resync});
    }
    for (const auto& [tenant, own] : tenants_) {
        if (own.deleted) {
            all.push_back({kind::deleted, tenant});
        }
        if (own.created) {
            all.push_back({kind::created, tenant});
        }
        if (own.updated) {
            all.push_back({kind::updated, tenant});
        }
        for (const auto& id : own.definitions) {
            all.push_back({kind::definition_updated, tenant, id});
        }
    }
    return all;
}

}  // namespace penstock::events
