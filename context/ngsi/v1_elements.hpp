#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "context/model/entity.hpp"
#include "context/ngsi/members.hpp"

/// Entities as NGSIv1 has them: context elements, each with a status.
namespace penstock::context::v1 {

/// The member as a flag, which NGSIv1 writes as text. Throws bad_input.
bool read_flag(const members& given, std::string_view name);

/// An element as an entity in NGSIv2's normalized form, which is yet to be checked. An empty type
/// is left out. Throws bad_input.
std::string normalized(const members& element);

/// `code`, its `reasonPhrase`, and `details` unless they are empty.
std::string status_json(int code, std::string_view details = "", std::string_view phrase = "");

/// With `as_object`, the attributes are an object by their names, and not a list.
std::string element_json(const entity_key& key, const std::vector<attribute>& shown,
                         bool as_object = false);

/// One of `contextResponses`.
std::string response_json(std::string_view element, std::string_view status = status_json(200));

/// The body of a notifyContext.
std::string notification_json(const std::string& subscription, const entity_key& key,
                              const std::vector<attribute>& shown);

}  // namespace penstock::context::v1
