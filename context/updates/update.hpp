#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "context/model/change.hpp"
#include "context/model/errors.hpp"
#include "context/ngsi/entity_reader.hpp"

/// What an update means, apart from any store. The routes and the `update` stage share it.
namespace penstock::context {

enum class action : std::uint8_t {
    /// Refused if the entity exists.
    create,
    append,
    /// Only attributes that it lacks.
    append_strict,
    /// Only attributes that it has.
    update,
    /// As `update`, but types and metadata stay.
    set_value,
    replace,
    /// As `append`, but each value is a JSON merge patch of the one before.
    merge,
    erase_attributes,
    erase,
};

struct edit {
    action kind = action::append;
    std::vector<given_attribute> attributes;
    /// For `erase_attributes` and `merge`.
    std::vector<std::string> removed;
    bool overrides_metadata = false;
    /// All that it names counts as changed.
    bool is_forced = false;
    /// An attribute that is given without a type keeps the one that it has, as in NGSIv1.
    bool keeps_types = false;
};

struct effect {
    change made;
    /// The attributes that were left alone, because they exist or because they do not.
    std::vector<std::string> refused;

    /// It named attributes, and all were refused.
    bool is_void() const { return !refused.empty() && made.named.empty(); }
};

refusal too_many_locations();

/// What `wanted` makes of `subject`, which if it `is_new` has only its key. Throws bad_input or a
/// refusal.
effect apply(const edit& wanted, entity subject, bool is_new, instant now);

}  // namespace penstock::context
