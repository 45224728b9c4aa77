#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

/// One part of one split.
struct share {
    std::int32_t index = 0;
    std::int32_t count = 1;
    /// It is the record that was split, and not one of its children.
    bool is_parent = false;

    friend auto operator<=>(const share&, const share&) = default;
};

/// Where a part stands in the tree that one version of a record was split into. Every part says how
/// many siblings it and its ancestors have, so the parts themselves tell when none is missing.
struct lineage {
    /// The id of the record that was split. The ids of all its parts start with it.
    std::string root;
    /// From the root down. Sorting by it gives the tree's internal order. Empty for no part.
    std::vector<share> path;

    friend bool operator==(const lineage&, const lineage&) = default;
};

/// As in `1/3.p0/2`, where `p` marks a parent.
std::string write_path(const std::vector<share>& path);
/// Empty if the text is no path.
std::vector<share> read_path(std::string_view text);

}  // namespace penstock
