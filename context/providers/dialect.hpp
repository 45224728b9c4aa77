#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "context/ngsi/entity_reader.hpp"
#include "context/providers/caller.hpp"
#include "context/providers/registration.hpp"
#include "context/updates/update.hpp"

/// What is said to a provider, and what its answers mean, in NGSIv2 or else in NGSIv1.
namespace penstock::context {

/// Those with one of these are asked together.
struct provider {
    std::string url;
    std::string service_path;
    bool is_legacy = false;

    friend auto operator<=>(const provider&, const provider&) = default;
};

/// The most that a provider gives in one answer.
inline constexpr std::size_t provider_page = 1000;

/// Asks for the page at `offset`. No attributes means all. The call has no deadline yet.
provider_call query_call(const provider& to, const std::vector<entity_name>& entities,
                         const std::vector<std::string>& attributes, std::size_t offset);

/// What came with a 2xx. An entity may lack its type, and may repeat an attribute.
struct provider_answer {
    std::vector<entity> done;
    /// NGSIv1 has a status for each entity. These had another than 200.
    std::vector<entity> refused;
    /// One of those was no 404.
    bool has_failure = false;
};

/// Throws bad_input, with words of its own, for any other answer.
provider_answer read_query_answer(const provider& from, const std::string& body);

/// `manner` has the action and the options.
provider_call update_call(const provider& to, const edit& manner,
                          const std::vector<given_entity>& entities);

/// What it has not confirmed of `sent`, although its status was a 2xx: entities, with those
/// attributes or with all. Throws likewise.
std::vector<entity> read_update_answer(const provider& from, const std::vector<given_entity>& sent,
                                       const std::string& body);

}  // namespace penstock::context
