#pragma once

#include <optional>
#include <string>

#include "record/json_view.hpp"

/// Update operators, such as `{"$inc": 1}` in place of a value. They are evaluated here and never
/// by a database, so both stores give the same results and users cannot reach other operators.
namespace penstock::context {

/// Whether `value` is an object with a member that is named after an update operator.
bool is_operation(json_view value);

/// What an operation is applied to.
struct operand_state {
    /// Empty if the entity lacks the attribute.
    std::optional<json_view> value;
    /// The entity is being created, or all its attributes replaced.
    bool is_fresh = false;
    /// The attribute has a date type, so the arguments of `$min`, `$max` and `$set` are dates.
    bool is_date = false;
};

/// The attribute's next value; empty if it is not to be made, as for `$pull` from nothing.
/// Throws bad_input, or a refusal with 500 where NGSIv2 passes on a database's complaint.
std::optional<std::string> evaluate(json_view operation, const operand_state& current);

}  // namespace penstock::context
