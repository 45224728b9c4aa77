#include "context/model/values.hpp"

#include <algorithm>
#include <array>

#include "record/decimal.hpp"

namespace penstock::context {
namespace {

auto rank(json_view value) {
    constexpr std::array order{json_kind::null,   json_kind::number, json_kind::string,
                               json_kind::object, json_kind::array,  json_kind::boolean};
    return std::ranges::find(order, value.kind()) - order.begin();
}

bool same_elements(json_view a, json_view b) {
    for (json_cursor left(a), right(b);;) {
        const auto one = left.next();
        const auto other = right.next();
        if (!one || !other) {
            return !one && !other;
        }
        if (!same_value(one->value, other->value)) {
            return false;
        }
    }
}

/// The first children that differ decide: by their kinds, then their names, then their values.
std::weak_ordering compare_children(json_view a, json_view b) {
    for (json_cursor left(a), right(b);;) {
        const auto one = left.next();
        const auto other = right.next();
        if (!one || !other) {
            return (one ? 1 : 0) <=> (other ? 1 : 0);
        }
        std::weak_ordering order = rank(one->value) <=> rank(other->value);
        order = std::is_eq(order) ? compare_values(one->name, other->name) : order;
        order = std::is_eq(order) ? compare_values(one->value, other->value) : order;
        if (std::is_neq(order)) {
            return order;
        }
    }
}

}  // namespace

std::map<std::string, json_view> members_by_name(json_view object) {
    std::map<std::string, json_view> members;
    if (object.is(json_kind::object)) {
        for (json_cursor at(object); const auto member = at.next();) {
            members.insert_or_assign(member->name.to_text(), member->value);
        }
    }
    return members;
}

bool same_value(json_view a, json_view b) {
    if (a.text() == b.text()) {
        return true;
    }
    if (a.is(json_kind::array) && b.is(json_kind::array)) {
        return same_elements(a, b);
    }
    if (a.is(json_kind::object) && b.is(json_kind::object)) {
        return std::ranges::equal(
            members_by_name(a), members_by_name(b), [](const auto& one, const auto& other) {
                return one.first == other.first && same_value(one.second, other.second);
            });
    }
    return std::is_eq(compare_values(a, b));
}

std::weak_ordering compare_values(json_view a, json_view b) {
    if (a.text() == b.text()) {
        return std::weak_ordering::equivalent;
    }
    if (a.kind() != b.kind()) {
        return rank(a) <=> rank(b);
    }
    if (a.is(json_kind::number)) {
        return decimal::parse(a.text()) <=> decimal::parse(b.text());
    }
    if (a.is(json_kind::array) || a.is(json_kind::object)) {
        return compare_children(a, b);
    }
    // `false` is spelled before `true`, too.
    return a.to_text() <=> b.to_text();
}

}  // namespace penstock::context
