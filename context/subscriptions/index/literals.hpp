#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

/// The plain text that a pattern needs. Looking for it is how most patterns are never run.
namespace penstock::context {

/// A name in the form in which literals are looked for: without case, as RE2 understands it.
std::string fold_case(std::string_view name);

/// Literals of which `fold_case(name)` holds at least one if the pattern is found in `name`. For a
/// pattern that needs none, such as `\w+`, that is the empty text. Where there is a choice, it
/// takes those with the lowest `crowding`, and then the longest.
std::vector<std::string> needed_literals(
    const std::string& expression, const std::function<std::size_t(std::string_view)>& crowding);

}  // namespace penstock::context
