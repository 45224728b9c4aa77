#pragma once

#include <string>
#include <string_view>

#include "context/store/entity_store.hpp"
#include "platform/store/mongo/bson.hpp"

/// Entities as Orion lays them out. What it has no field for is in the document `penstock`:
///
///     revision, fences, pending   as in stored_entity
///     stamp                       a random number that each write changes
///     deleted                     marks a tombstone, as long as there is no `modDate`: an Orion
///                                 that updates one brings it back
namespace penstock::context::entity_document {

inline const std::string collection = "entities";

/// The `_id`. Old ones may lack the type and the service path.
mongo::document id_of(const entity_key& key);
entity_key key_in(mongo::value id);

/// The name of the attribute that has this key in `attrs`.
std::string attribute_name(std::string_view key);

entity read_content(mongo::value stored);
/// Its receipt is the filter that matches the document for as long as nobody writes it.
stored_entity read(mongo::value stored);

/// One entity's part of a bulk write.
struct write {
    bool is_insert = false;
    /// The document, or an update that fails with `lost_race` unless the receipt holds.
    mongo::document item;
    std::string next_receipt;
};

/// MongoDB's `ImmutableField`.
inline constexpr std::int64_t lost_race = 66;

/// Throws bad_input if MongoDB cannot hold it.
write write_of(const stored_entity& subject);

}  // namespace penstock::context::entity_document
