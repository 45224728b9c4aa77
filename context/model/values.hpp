#pragma once

#include <compare>
#include <map>
#include <string>

#include "record/json_view.hpp"

namespace penstock::context {

/// Of two with one name the last counts. A value that is no object has none.
std::map<std::string, json_view> members_by_name(json_view object);

/// Whether two values mean the same: 1.0 is 1, and members may come in any order.
bool same_value(json_view a, json_view b);

/// MongoDB's order: null, numbers, strings, objects, arrays, booleans. As there, the order of an
/// object's members counts.
std::weak_ordering compare_values(json_view a, json_view b);

}  // namespace penstock::context
