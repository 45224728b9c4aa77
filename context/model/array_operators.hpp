#pragma once

#include <string>
#include <vector>

#include "context/model/errors.hpp"
#include "record/json_view.hpp"

/// The update operators for arrays. Each changes `items` by its argument, or throws `inapplicable`.
namespace penstock::context {

using elements = std::vector<json_view>;

/// Any other value has none.
elements elements_of(json_view array);

/// How NGSIv2 refuses an operation that MongoDB would.
inline refusal inapplicable(const std::string& cause) {
    return {500, "InternalServerError", cause};
}

/// One element, or `$each` with any of `$position`, `$sort` and `$slice`.
void push(elements& items, json_view argument);
/// One element, or `$each`.
void add_to_set(elements& items, json_view argument);
/// An element, the members that an object must have, or comparisons such as `{"$gte": 6}`.
void pull(elements& items, json_view argument);
void pull_all(elements& items, json_view argument);

}  // namespace penstock::context
