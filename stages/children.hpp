#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "pipeline/stage_spec.hpp"

/// What the stages that split have in common.
namespace penstock::stages {

struct child_options {
    bool keep_parent = false;
    std::size_t max_children = 100'000;
};

template <typename Stage, typename Options>
auto& with_child_options(component_builder<stage_plan, Stage, Options>& builder) {
    return builder
        .template optional<bool>("keep_parent", &Options::keep_parent,
                                 "Whether the record itself goes on beside its children.")
        .template optional<std::size_t>("max_children", &Options::max_children,
                                        "A record with more becomes a dead letter.");
}

/// The value that is to be split; empty if the record lacks it, or has null there. Throws bad_input
/// if it is of another kind.
std::optional<json_view> value_to_split(const record& item, const field_path& field,
                                        json_kind expected);

/// Those attributes of `parent` that it has, for each child to start from.
json_object inherited(const record& parent, const std::vector<field_path>& fields);

/// Names the child by its index. Throws bad_input if there are too many.
void add_child(std::vector<splitter::child>& children, json_object attributes,
               const child_options& options);

}  // namespace penstock::stages
