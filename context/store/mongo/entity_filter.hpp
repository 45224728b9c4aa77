#pragma once

#include <span>
#include <string>
#include <vector>

#include "context/store/bounds.hpp"
#include "platform/store/mongo/bson.hpp"

/// Filters on the collection of entities. Users' names appear in them escaped, and their values
/// only as strings and numbers. Their patterns never do, as MongoDB's take exponential time.
namespace penstock::context::entity_filter {

/// The dotted path to a value.
std::string field_of(const value_path& path);

/// The entities that are shown at `now`, lie within the bounds, and meet `also`.
mongo::document within(const query_bounds& bounds, instant now, const mongo::document& also = {});

/// The documents whose id is not below `first`.
mongo::document from_id(const std::string& first);

/// Filters that together match the documents with these keys, and perhaps others with their ids.
std::vector<mongo::document> with_keys(std::span<const entity_key> keys);

}  // namespace penstock::context::entity_filter
