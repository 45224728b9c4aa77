#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "context/providers/dialect.hpp"
#include "context/providers/directory.hpp"
#include "context/providers/forwarding_options.hpp"
#include "context/updates/request.hpp"
#include "platform/log.hpp"

namespace penstock::context {

/// An offer that a request can be forwarded to.
struct lead {
    std::string registration;
    provider to;
    std::vector<entity_name> entities;
    /// None means all.
    std::vector<offered_attribute> attributes;
};

/// What came of calling the providers for one request.
struct forwarding_report {
    bool was_forwarded = false;
    /// Each names its provider.
    std::vector<provider_fault> faults;

    bool has_loop() const { return std::ranges::any_of(faults, &provider_fault::is_loop); }
    /// On one line, and empty if there are none.
    std::string causes() const;
};

struct query_answer {
    forwarding_report forwarding;
    /// Unavailable if the store has failed.
    outcome verdict;
    page<entity> found;
    /// If it was forwarded: whether any entity matches, on this page or another.
    bool has_matches = false;
};

struct update_answer {
    forwarding_report forwarding;
    std::vector<entity_result> results;
};

/// Adds what providers have to what the store has. Any thread may call it.
class forwarder {
public:
    forwarder(entity_store& entities, provider_store& providers, directory& registrations,
              forwarding_options options, const destination_policy& policy)
        : entities_(entities),
          providers_(providers),
          directory_(registrations),
          options_(options),
          caller_(policy) {}

    /// Finds the entities in the store, and then those of the providers, each with those of
    /// `attributes` that only a provider has. Blocks on the store and throws what it throws, but
    /// does not wait for a provider.
    void query(const requester& from, entity_query wanted, std::vector<std::string> attributes,
               callback<query_answer> done);

    /// Whether a request can go to a provider at all. Appends and deletes stay local.
    bool may_forward(const entity_request& wanted) const;

    /// Sends on what the store has refused of `requests`, which have one action, and amends their
    /// `results`. Without `requests` it passes those on as they are. Does not block.
    void finish_update(const requester& from, std::vector<entity_request> requests,
                       std::vector<entity_result> results, callback<update_answer> done);

private:
    class running_query;
    class running_update;

    /// Those for single attributes come first, and then those for whole entities, each oldest
    /// first. If there are too many, `report` gets a fault.
    std::vector<lead> leads_for(const std::string& tenant, const interest& wanted,
                                forwarding_mode needed, forwarding_report& report);
    /// Sends the request's call of that number, unless it is over the limit.
    void send(const requester& from, std::size_t number, provider_call next,
              callback<provider_reply> done);
    /// Counts a call for its registrations, and adds its fault to `report`.
    void account(const std::string& tenant, const provider& called,
                 const std::set<std::string>& registrations,
                 const std::optional<provider_fault>& fault, forwarding_report& report);

    entity_store& entities_;
    provider_store& providers_;
    directory& directory_;
    forwarding_options options_;
    log::throttle log_;
    caller caller_;
};

}  // namespace penstock::context
