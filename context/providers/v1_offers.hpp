#pragma once

#include <span>
#include <string>
#include <vector>

#include "context/ngsi/members.hpp"
#include "context/providers/registration.hpp"

/// Names of entities, and offers, as NGSIv1 has them. What reads throws bad_input.
namespace penstock::context::v1 {

/// The member `entities`, which may not be empty.
std::vector<entity_name> read_entities(const members& given);
std::string entities_json(const std::vector<entity_name>& names);

/// A context registration.
offer read_offer(const members& given);

/// The member `contextRegistrationResponses`.
std::string offers_json(std::span<const offer> offers);

}  // namespace penstock::context::v1
