#pragma once

#include <span>
#include <string>
#include <vector>

#include "context/providers/forwarder.hpp"

/// Whom a query asks for what, and how the answers join the local ones. It has no I/O.
namespace penstock::context {

/// One query to one provider.
struct inquiry {
    provider to;
    std::vector<entity_name> entities;
    /// None means all.
    std::vector<std::string> attributes;
    /// For each of `entities`, the id of its registration.
    std::vector<std::string> registrations;

    /// Each with the id of its registration.
    std::vector<std::pair<std::string, entity>> answer;
    std::optional<provider_fault> fault;

    /// Adds to `answer` what it has asked for, and nothing else.
    void take(std::vector<entity> answered);
};

/// In the order of `leads`. An attribute of a single entity is asked of one provider only, and of
/// none if `local` has it.
std::vector<inquiry> plan_inquiries(std::span<const lead> leads, const interest& wanted,
                                    std::span<const entity> local);

/// The answered entities, each once, by the age of their registrations. Where several have an
/// attribute, the first inquiry counts.
std::vector<entity> join_answers(std::span<inquiry> inquiries);

/// Gives `subject` those attributes of `other` that it lacks.
void complete(entity& subject, entity other);

}  // namespace penstock::context
