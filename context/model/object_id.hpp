#pragma once

#include <string>
#include <string_view>

/// The ids of subscriptions and registrations: 24 hexadecimal digits, as MongoDB's ObjectId has.
namespace penstock::context {

/// Those of one process sort by age.
std::string new_object_id();

/// One from a request, as it is stored. Throws bad_input, which says that it is no id of a `kind`.
std::string read_object_id(std::string_view text, std::string_view kind);

}  // namespace penstock::context
