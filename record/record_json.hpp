#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "record/record.hpp"

/// A record as one JSON object: the form of the HTTP API, of webhooks and of files.
namespace penstock {

/// Throws bad_input for a missing id, an unknown key, or a value of the wrong type or range.
record record_from_json(json_view value);

/// Always one line. It has a seq whenever the record has one or has been read from a topic.
std::string record_to_json(const record& item);

/// An id from a string or a number. Throws bad_input, naming the value `what`.
std::string id_from_json(json_view value, std::string_view what);

/// A seq from a field's value: a whole number, its digits in a string, or an ISO 8601 time, which
/// counts in microseconds. Throws bad_input, naming the field.
std::int64_t seq_from_field(json_view value, std::string_view field);

}  // namespace penstock
