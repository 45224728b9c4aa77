#pragma once

#include <optional>
#include <string_view>

#include "record/json_view.hpp"
#include "record/statement.hpp"

/// Whether a statement holds for the value that the caller has found at its path.
namespace penstock {

/// Without a value only `!name` holds. An operand matches only values of its own type, a date being
/// a string that spells one. An array matches if an element does, and `!=` holds if none does.
bool holds(const statement& claim, std::optional<json_view> value);

/// For a value that can only be text, such as an id, so that `id==42` needs no quotes. Equality
/// goes by spelling. Order goes by the operand's type, so `id>9` holds for "10".
bool holds_for_text(const statement& claim, std::string_view text);

}  // namespace penstock
