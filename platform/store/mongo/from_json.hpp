#pragma once

#include "platform/store/mongo/bson.hpp"
#include "record/json_view.hpp"

namespace penstock::mongo {

/// A JSON object as plain data: unlike in Extended JSON, no name has a meaning.
///
/// A whole number becomes the first of int32, int64 and Decimal128 that holds it. Any other is a
/// double if that prints as the same number, and else a Decimal128. Nothing is rounded.
///
/// Throws bad_input for what MongoDB cannot hold: a number of over 34 significant digits or beyond
/// Decimal128's range, a name with a NUL, or more than 100 levels.
document from_json(json_view object);

using renaming = std::string (*)(std::string_view name);

/// Adds any value in the same way. The names inside it go through `rename`.
void add_json(document& to, std::string_view name, json_view source, renaming rename);

}  // namespace penstock::mongo
