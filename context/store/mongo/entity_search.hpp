#pragma once

#include "context/store/entity_store.hpp"
#include "context/store/mongo/entity_indexes.hpp"

/// What `entity_store` reads, from the database of one tenant. None of it creates the database.
namespace penstock::context {

std::vector<stored_entity> load_entities(mongo::connection& link, std::span<const entity_key> keys);

page<entity> find_entities(mongo::connection& link, entity_indexes& indexes,
                           const entity_query& wanted);

page<type_summary> list_types(mongo::connection& link, entity_indexes& indexes,
                              const type_query& wanted);

}  // namespace penstock::context
