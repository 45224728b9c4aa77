#pragma once

#include <string_view>
#include <vector>

#include "context/model/entity.hpp"
#include "record/statement.hpp"

/// What the Simple Query Language has for entities beyond what it has for records: forbidden
/// characters, metadata, builtins, and dates that are known by their type.
namespace penstock::context {

/// Both throw bad_input. Dates are cut to the millisecond, as those in entities are.
std::vector<statement> parse_q(std::string_view text);
std::vector<statement> parse_mq(std::string_view text);

bool q_holds(const statement& claim, const entity& subject);
bool mq_holds(const statement& claim, const entity& subject);

}  // namespace penstock::context
