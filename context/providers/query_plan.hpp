#pragma once

#include <set>
#include <span>
#include <string>
#include <vector>

#include "context/providers/forwarder.hpp"

/// Whom a query asks for what, and how the answers join the local ones. It has no I/O.
namespace penstock::context {

/// One query to one provider.
struct inquiry {
    /// Why an entity is asked for.
    struct origin {
        /// The place of its lead.
        std::size_t rank = 0;
        std::string registration;
    };

    provider to;
    std::vector<entity_name> entities;
    /// None means all.
    std::vector<std::string> attributes;
    /// One for each of `entities`.
    std::vector<origin> origins;

    std::vector<std::pair<origin, entity>> answer;
    std::set<entity_key> answered_keys;
    std::optional<provider_fault> fault;

    /// Adds to `answer` what it has asked for, each entity once, and nothing else.
    void take(std::vector<entity> answered);
};

/// In the order of `leads`. An attribute of a single entity is asked of one provider only, and of
/// none if `local` has it.
std::vector<inquiry> plan_inquiries(std::span<const lead> leads, const interest& wanted,
                                    std::span<const entity> local);

/// The answered entities, each once, by the age of their registrations. Where several have an
/// attribute, the first lead counts.
std::vector<entity> join_answers(std::span<inquiry> inquiries);

/// Gives `subject` those attributes of `other` that it lacks, up to the most that it may have.
void complete(entity& subject, entity other);

}  // namespace penstock::context
