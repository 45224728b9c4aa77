#pragma once

#include <string>
#include <string_view>

#include "context/model/entity.hpp"
#include "platform/store/mongo/bson.hpp"
#include "record/json_view.hpp"

/// Users' names and values in MongoDB, where none of them can be taken for an operator or a path.
namespace penstock::context {

/// A name as the key of a field. A dot becomes `=`, as in Orion. What only a record's names can
/// have is written as its code in brackets: `=`, `(`, NUL and a leading `$`. No name at all is
/// `()`.
std::string escape_name(std::string_view name);
std::string unescape_name(std::string_view key);

/// Adds a value, with the names inside it escaped. Throws bad_input as mongo::from_json does.
void add_value(mongo::document& to, std::string_view key, json_view value);

/// The reverse, as JSON. What JSON lacks, and a missing value, is null.
std::string read_value(mongo::value stored);

/// Orion keeps times as seconds, with a fraction.
double to_seconds(instant at);
instant from_seconds(mongo::value stored);

}  // namespace penstock::context
