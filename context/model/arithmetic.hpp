#pragma once

#include <optional>
#include <string>

#include "record/json_view.hpp"

/// Sums and products of JSON numbers. They are decimal, so 0.1 + 0.2 is 0.3, and a whole number is
/// exact up to 34 digits, the most that MongoDB holds. Other results of over 17 digits, and those
/// of a number with an exponent, are the nearest double. Empty if the result is too large.
namespace penstock::context {

std::optional<std::string> sum_of(json_view a, json_view b);
std::optional<std::string> product_of(json_view a, json_view b);

}  // namespace penstock::context
