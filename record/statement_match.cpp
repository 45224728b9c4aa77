#include "record/statement_match.hpp"

#include <algorithm>
#include <compare>

#include "record/timestamp.hpp"

namespace penstock {
namespace {

/// One value that is no container, as operands see it.
struct scalar {
    /// Empty for text that may stand for any type.
    std::optional<json_kind> kind;
    std::string_view text;

    bool may_be(json_kind wanted) const { return kind.value_or(wanted) == wanted; }
};

std::partial_ordering compare(const scalar& value, const operand& other) {
    constexpr auto unordered = std::partial_ordering::unordered;
    if (const auto* number = std::get_if<decimal>(&other.value)) {
        const auto own =
            value.may_be(json_kind::number) ? decimal::parse(value.text) : std::nullopt;
        return own ? *own <=> *number : unordered;
    }
    if (const auto* date = std::get_if<operand::date>(&other.value)) {
        const auto own = parse_timestamp(value.text);
        return own ? *own <=> date->time : unordered;
    }
    const bool same_type = std::holds_alternative<operand::keyword>(other.value)
                               ? value.may_be(json_kind::boolean) || value.may_be(json_kind::null)
                               : value.may_be(json_kind::string);
    return same_type ? value.text <=> other.text : unordered;
}

bool equals(const scalar& value, const operand& other) {
    return value.kind ? std::is_eq(compare(value, other)) : value.text == other.text;
}

bool is_negative(relation test) {
    return test == relation::absent || test == relation::none_of || test == relation::outside;
}

/// Answers for the positive form of a negative relation.
bool fits(const statement& claim, const scalar& value) {
    const auto& operands = claim.operands;
    switch (claim.test) {
        case relation::exists:
        case relation::absent:
            return true;
        case relation::one_of:
        case relation::none_of:
            return std::ranges::any_of(operands, [&](auto& each) { return equals(value, each); });
        case relation::within:
        case relation::outside:
            return std::is_gteq(compare(value, operands.front())) &&
                   std::is_lteq(compare(value, operands.back()));
        case relation::less:
            return std::is_lt(compare(value, operands.front()));
        case relation::less_or_equal:
            return std::is_lteq(compare(value, operands.front()));
        case relation::greater:
            return std::is_gt(compare(value, operands.front()));
        case relation::greater_or_equal:
            return std::is_gteq(compare(value, operands.front()));
        case relation::like:
            return value.may_be(json_kind::string) &&
                   std::get<pattern>(operands.front().value).found_in(value.text);
    }
    return false;
}

bool fits(const statement& claim, json_view value) {
    if (value.is(json_kind::array) || value.is(json_kind::object)) {
        return false;
    }
    const auto text = value.to_text();
    return fits(claim, scalar{.kind = value.kind(), .text = text});
}

bool any_element_fits(const statement& claim, json_view array) {
    for (json_cursor at(array); const auto element = at.next();) {
        if (fits(claim, element->value)) {
            return true;
        }
    }
    return false;
}

}  // namespace

bool holds(const statement& claim, std::optional<json_view> value) {
    if (!value) {
        return claim.test == relation::absent;
    }
    if (claim.operands.empty()) {
        return claim.test == relation::exists;
    }
    const bool found =
        value->is(json_kind::array) ? any_element_fits(claim, *value) : fits(claim, *value);
    return found != is_negative(claim.test);
}

bool holds_for_text(const statement& claim, std::string_view text) {
    return fits(claim, scalar{.text = text}) != is_negative(claim.test);
}

}  // namespace penstock
