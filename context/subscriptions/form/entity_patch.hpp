#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/ngsi/members.hpp"
#include "context/subscriptions/form/macros.hpp"

namespace penstock::context {

/// The `ngsi` of a custom notification: an id, a type and attributes, with macros, that are laid
/// over the entity before it is shown.
class entity_patch {
public:
    /// Throws bad_input.
    explicit entity_patch(const members& given);

    /// With the default types filled in.
    std::string json() const;

    bool sets(std::string_view attribute_name) const;

    /// Attributes are worked out by `evalPriority`. Each sees the results of lower numbers, and the
    /// id and the type see all.
    entity apply(entity subject, macro_values& values) const;

private:
    std::optional<std::string> id_;
    std::optional<std::string> type_;
    /// As given, with macros in their values.
    std::vector<attribute> attributes_;
    /// Places in `attributes_`, by priority.
    std::map<std::int64_t, std::vector<std::size_t>> rounds_;
};

}  // namespace penstock::context
