#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "record/json_view.hpp"

/// What NGSIv2 allows in requests. All throw bad_input, in which `what` names the part.
namespace penstock::context {

/// Empty parts are kept.
std::vector<std::string_view> split(std::string_view text, char separator);

inline constexpr std::string_view forbidden_characters = "<>\"'=;()";

/// None of those, apart from those in `allowed`.
void check_text(std::string_view text, std::string_view what, std::string_view allowed = "");

/// The same for every string and name in a value.
void check_value(json_view value, std::string_view what);

/// An id, a type or a name: 1 to 256 visible ASCII characters, without those above and `&?/#`.
void check_identifier(std::string_view text, std::string_view what, std::string_view allowed = "");

/// `value`, if it is of that kind.
json_view expect(json_view value, json_kind kind, std::string_view what);
std::string read_string(json_view value, std::string_view what);
std::string read_identifier(json_view value, std::string_view what);
/// An array of identifiers.
std::vector<std::string> read_names(json_view value, std::string_view what);

/// The tenant that a Fiware-Service names, in lower case. The default tenant is the empty text.
std::string read_tenant(std::string_view header);

/// The paths of a Fiware-ServicePath, without trailing slashes. Each may end in `/#`.
std::vector<std::string> read_service_paths(std::string_view header);

}  // namespace penstock::context
