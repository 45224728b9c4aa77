#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "context/model/entity.hpp"
#include "record/json_view.hpp"

/// Entities and attributes as NGSIv2 requests give them. All throw bad_input or a refusal.
namespace penstock::context {

/// They are found by name in a list, so their number has a limit.
inline constexpr std::size_t most_attributes = 10'000;
inline constexpr std::size_t most_metadata = 1000;
/// The levels of objects and arrays in a value that a request gives.
inline constexpr std::size_t deepest_value = 50;

/// An attribute as a sender gave it.
struct given_attribute : attribute {
    /// Without one, `type` is the default for the value.
    bool has_type = false;
    /// It had `"metadata": {}`.
    bool clears_metadata = false;
    /// `value` is an update operator with its argument.
    bool is_operation = false;
};

struct given_entity {
    /// What was left out is empty.
    std::string id;
    std::string type;
    std::vector<given_attribute> attributes;
};

struct reading {
    bool key_values = false;
    /// Otherwise any names and text are taken, and no value is an operator, as suits records.
    bool is_request = true;
    /// The attributes are to be removed, so their values do not matter.
    bool only_names = false;
};

/// `Text`, `Number`, `Boolean`, `StructuredValue` or `None`.
std::string_view default_type(json_view value);

/// `value` as an attribute of that type holds it, which for a date is in one form.
std::string typed_value(std::string_view type, json_view value, std::string_view what);

/// Whether a request may give an attribute of that name, type and metadata this value.
void check_requested_value(const attribute& subject, json_view value);

given_attribute read_attribute(std::string name, json_view source, reading how);
given_entity read_entity(json_view source, reading how);

/// Adds `next`, in place of an earlier one of its name.
void add_attribute(std::vector<given_attribute>& attributes, given_attribute next);

}  // namespace penstock::context
