#pragma once

#include "context/model/entity.hpp"
#include "record/varint.hpp"

/// The compact stored form of entities. Reading throws std::runtime_error if the data ends early.
namespace penstock::context {

void write_stored(std::string& out, const std::vector<attribute>& attributes);
void write_stored(std::string& out, const entity& subject);

std::vector<attribute> read_stored_attributes(varint_reader& in);
entity read_stored_entity(varint_reader& in);

}  // namespace penstock::context
