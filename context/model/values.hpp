#pragma once

#include <compare>

#include "record/json_view.hpp"

namespace penstock::context {

/// Whether two values mean the same: 1.0 is 1, and members may come in any order.
bool same_value(json_view a, json_view b);

/// MongoDB's order: null, numbers, strings, objects, arrays, booleans.
std::weak_ordering compare_values(json_view a, json_view b);

}  // namespace penstock::context
