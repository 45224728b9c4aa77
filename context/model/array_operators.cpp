#include "context/model/array_operators.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <set>

#include <fmt/core.h>

#include "context/model/values.hpp"
#include "context/ngsi/syntax.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

const json_view null("null");

struct value_order {
    bool operator()(json_view a, json_view b) const { return std::is_lt(compare_values(a, b)); }
};
using value_set = std::set<json_view, value_order>;

elements list_in(json_view argument, std::string_view name) {
    if (!argument.is(json_kind::array)) {
        throw inapplicable(
            fmt::format("{} takes an array, not {}", name, describe(argument.kind())));
    }
    return elements_of(argument);
}

value_set set_in(json_view argument, std::string_view name) {
    const auto listed = list_in(argument, name);
    return {listed.begin(), listed.end()};
}

/// A whole number, brought within `size` either side of zero.
std::ptrdiff_t count_in(json_view argument, std::string_view name, std::ptrdiff_t size) {
    const auto number = argument.to_double();
    if (!number || std::trunc(*number) != *number) {
        throw inapplicable(fmt::format("{} takes a whole number", name));
    }
    const auto limit = static_cast<double>(size);
    return static_cast<std::ptrdiff_t>(std::clamp(*number, -limit, limit));
}

void check_clauses(json_view argument, std::initializer_list<std::string_view> known) {
    for (json_cursor at(argument); const auto clause = at.next();) {
        const auto name = clause->name.to_text();
        if (std::ranges::find(known, name) == known.end()) {
            throw inapplicable(fmt::format("`{}` cannot go with $each here", excerpt(name)));
        }
    }
}

struct sort_field {
    std::vector<std::string> path;
    bool descending = false;
};

std::vector<sort_field> read_sort(json_view order) {
    const auto is_descending = [](json_view direction) {
        const auto number = direction.to_double().value_or(0);
        if (std::abs(number) != 1) {
            throw inapplicable("$sort takes 1, -1, or an object that gives those for members");
        }
        return number < 0;
    };
    std::vector<sort_field> fields;
    for (json_cursor at(order.is(json_kind::object) ? order : null); const auto each = at.next();) {
        const auto name = each->name.to_text();
        const auto path = split(name, '.');
        fields.push_back({{path.begin(), path.end()}, is_descending(each->value)});
    }
    if (fields.empty()) {
        fields.push_back({.descending = is_descending(order)});
    }
    return fields;
}

/// Ties keep their order.
void sort(elements& items, const std::vector<sort_field>& fields) {
    std::vector<std::size_t> places(items.size());
    std::iota(places.begin(), places.end(), 0);
    std::ranges::sort(places, [&](std::size_t a, std::size_t b) {
        for (const auto& [path, descending] : fields) {
            const auto order = compare_values(items[a].find(path).value_or(null),
                                              items[b].find(path).value_or(null));
            if (std::is_neq(order)) {
                return std::is_lt(order) != descending;
            }
        }
        return a < b;
    });
    const auto before = items;
    std::ranges::transform(places, items.begin(), [&](std::size_t at) { return before[at]; });
}

using condition = std::function<bool(json_view)>;

condition negated(condition test) {
    return std::not_fn(std::move(test));
}

/// As in MongoDB's queries, an array also passes if one of its elements does.
condition or_any_element(condition test) {
    return [test = std::move(test)](json_view value) {
        return test(value) || std::ranges::any_of(elements_of(value), std::cref(test));
    };
}

condition among(value_set values) {
    return or_any_element([all = std::move(values)](json_view each) { return all.contains(each); });
}

condition read_comparison(const std::string& name, json_view operand) {
    if (name == "$eq" || name == "$ne") {
        return name == "$eq" ? among({operand}) : negated(among({operand}));
    }
    if (name == "$in" || name == "$nin") {
        return name == "$in" ? among(set_in(operand, name)) : negated(among(set_in(operand, name)));
    }
    if (name != "$lt" && name != "$lte" && name != "$gt" && name != "$gte") {
        throw inapplicable(fmt::format(
            "$pull compares with $eq, $ne, $in, $nin, $lt, $lte, $gt and $gte, but not `{}`",
            excerpt(name)));
    }
    return or_any_element([operand, wants_less = name.starts_with("$l"),
                           takes_equal = name.ends_with('e')](json_view value) {
        const auto order = compare_values(value, operand);
        return value.kind() == operand.kind() &&
               (std::is_eq(order) ? takes_equal : std::is_lt(order) == wants_less);
    });
}

bool is_comparison(json_view argument) {
    const auto first = json_cursor(argument).next();
    return first && first->name.to_text().starts_with('$');
}

/// From an object of comparisons, or of what members must be.
condition read_condition(json_view argument) {
    const bool compares = is_comparison(argument);
    std::vector<condition> tests;
    if (!compares) {
        tests.emplace_back([](json_view value) { return value.is(json_kind::object); });
    }
    for (json_cursor at(argument); const auto member = at.next();) {
        const auto [name, wanted] = *member;
        if (compares) {
            tests.push_back(read_comparison(name.to_text(), wanted));
        } else {
            const auto test = is_comparison(wanted) ? read_condition(wanted) : among({wanted});
            tests.emplace_back([test, key = name.to_text()](json_view value) {
                return test(value.find(key).value_or(null));
            });
        }
    }
    return [all = std::move(tests)](json_view value) {
        return std::ranges::all_of(all, [&](const auto& test) { return test(value); });
    };
}

}  // namespace

elements elements_of(json_view array) {
    elements items;
    for (json_cursor at(array.is(json_kind::array) ? array : null); const auto each = at.next();) {
        items.push_back(each->value);
    }
    return items;
}

void push(elements& items, json_view argument) {
    const auto each = argument.find("$each");
    if (!each) {
        items.push_back(argument);
        return;
    }
    check_clauses(argument, {"$each", "$position", "$sort", "$slice"});
    const auto added = list_in(*each, "$each");
    auto place = items.end();
    if (const auto position = argument.find("$position")) {
        const auto offset = count_in(*position, "$position", std::ssize(items));
        place = (offset < 0 ? items.end() : items.begin()) + offset;
    }
    items.insert(place, added.begin(), added.end());
    if (const auto order = argument.find("$sort")) {
        sort(items, read_sort(*order));
    }
    if (const auto slice = argument.find("$slice")) {
        const auto kept = count_in(*slice, "$slice", std::ssize(items));
        if (kept < 0) {
            items.erase(items.begin(), items.end() + kept);
        } else {
            items.erase(items.begin() + kept, items.end());
        }
    }
}

void add_to_set(elements& items, json_view argument) {
    const auto each = argument.find("$each");
    if (each) {
        check_clauses(argument, {"$each"});
    }
    value_set present(items.begin(), items.end());
    for (const auto added : each ? list_in(*each, "$each") : elements{argument}) {
        if (present.insert(added).second) {
            items.push_back(added);
        }
    }
}

void pull(elements& items, json_view argument) {
    if (argument.is(json_kind::object)) {
        const auto test = read_condition(argument);
        std::erase_if(items, std::cref(test));
    } else {
        std::erase_if(items,
                      [&](json_view each) { return std::is_eq(compare_values(each, argument)); });
    }
}

void pull_all(elements& items, json_view argument) {
    const auto unwanted = set_in(argument, "$pullAll");
    std::erase_if(items, [&](json_view each) { return unwanted.contains(each); });
}

}  // namespace penstock::context
