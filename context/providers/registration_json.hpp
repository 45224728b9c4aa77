#pragma once

#include <string>

#include "context/providers/registration.hpp"

/// A registration as NGSIv2 gives and shows it.
namespace penstock::context {

/// It has no key and no service path yet. Throws bad_input.
registration read_registration(json_view body);

std::string registration_json(const registration& subject, instant now);

/// With `id` or `idPattern`, and perhaps `type`, as in registrations, queries and subscriptions.
std::string selectors_json(const std::vector<entity_name>& names);

}  // namespace penstock::context
