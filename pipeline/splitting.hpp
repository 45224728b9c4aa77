#pragma once

#include <span>
#include <vector>

#include "pipeline/stage.hpp"

/// From one record to the parts of a tree, and back.
namespace penstock {

/// The parts that take a record's place, in order; none if it goes on unsplit. With
/// `carries_parent` a parent that is not kept is set aside. Throws bad_input for a patch, and what
/// the stage throws.
std::vector<record> split_record(const record& item, const splitter& stage, bool carries_parent);

/// Gives `root` the content of the parts of its tree, which are in order. Each level's children go
/// into the array at that level's field, or else the last. Throws bad_input.
void join_parts(record& root, std::span<const record> parts, std::span<const field_path> fields);

}  // namespace penstock
