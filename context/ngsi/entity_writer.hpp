#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "context/model/change.hpp"
#include "record/json_view.hpp"

/// Entities as NGSIv2 shows them, in replies and notifications.
namespace penstock::context {

enum class format : std::uint8_t { normalized, key_values, values, unique };

/// `attrs` and `metadata`. An empty list means all that users have set, as does the name `*`.
struct projection {
    std::vector<std::string> attributes;
    std::vector<std::string> metadata;
};

/// The attributes to show, in their order, builtins included, each with the metadata to show.
/// With a `cause` there are also the builtins of notifications.
std::vector<attribute> project(const entity& subject, const projection& wanted,
                               const change* cause = nullptr);

/// A number as plain text: without an exponent or trailing zeros, and rounded to nine decimals.
/// One that is too large or too small for that is left as it is.
std::string number_text(json_view number);

/// With `value`, `type` and `metadata`.
std::string attribute_json(const attribute& shown);

/// Without a `key` it has no `id` and no `type`.
std::string entity_json(const entity_key* key, const std::vector<attribute>& shown, format style);

}  // namespace penstock::context
