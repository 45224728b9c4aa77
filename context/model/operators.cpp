#include "context/model/operators.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <set>

#include <fmt/core.h>

#include "context/model/arithmetic.hpp"
#include "context/model/array_operators.hpp"
#include "context/model/entity.hpp"
#include "context/model/values.hpp"
#include "context/ngsi/members.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

using result = std::optional<std::string>;
using maybe_value = std::optional<json_view>;

constexpr std::array<std::string_view, 10> operator_names{
    "$inc", "$mul", "$min", "$max", "$push", "$addToSet", "$pull", "$pullAll", "$set", "$unset"};

/// The first member that is named after an operator.
std::optional<json_child> find_operator(json_view value) {
    if (!value.is(json_kind::object)) {
        return std::nullopt;
    }
    for (json_cursor at(value); const auto member = at.next();) {
        if (std::ranges::any_of(operator_names,
                                [&](const auto& name) { return member->name.equals(name); })) {
            return member;
        }
    }
    return std::nullopt;
}

/// The value that an operator works on, which without one is `otherwise`.
json_view subject_of(std::string_view name, maybe_value current, json_view otherwise) {
    const auto subject = current.value_or(otherwise);
    if (subject.kind() != otherwise.kind()) {
        throw inapplicable(fmt::format("{} needs the attribute's value to be {}, but it is {}",
                                       name, describe(otherwise.kind()), describe(subject.kind())));
    }
    return subject;
}

result calculate(std::string_view name, json_view argument, maybe_value current) {
    if (!argument.is(json_kind::number)) {
        throw inapplicable(
            fmt::format("{} takes a number, not {}", name, describe(argument.kind())));
    }
    const auto subject = subject_of(name, current, json_view("0"));
    auto number = name == "$inc" ? sum_of(subject, argument) : product_of(subject, argument);
    if (!number) {
        throw inapplicable(fmt::format("the result of {} is too large to hold", name));
    }
    return number;
}

std::string extreme(std::string_view name, json_view argument, maybe_value current) {
    const auto held = current.value_or(argument);
    const auto order = compare_values(argument, held);
    const bool replaces = name == "$min" ? std::is_lt(order) : std::is_gt(order);
    return std::string((replaces ? argument : held).text());
}

result edit_array(std::string_view name, json_view argument, maybe_value current) {
    auto items = elements_of(subject_of(name, current, json_view("[]")));
    if (name == "$push") {
        push(items, argument);
    } else if (name == "$addToSet") {
        add_to_set(items, argument);
    } else if (name == "$pull") {
        pull(items, argument);
    } else {
        pull_all(items, argument);
    }
    if (!current && name.starts_with("$pull")) {
        return std::nullopt;
    }
    return array_of(items, std::identity());
}

/// `$set`, `$unset` or both. Members keep their places, and new ones come last.
result edit_object(maybe_value set, maybe_value unset, maybe_value current) {
    const json_view nothing("{}");
    const auto added = members_by_name(set.value_or(nothing));
    const auto removed = members_by_name(unset.value_or(nothing));
    const bool replaces = set && !set->is(json_kind::object);
    for (const auto& each : removed) {
        if (replaces || added.contains(each.first)) {
            throw inapplicable(
                fmt::format("$set and $unset both change `{}`", excerpt(each.first)));
        }
    }
    if (set && replaces) {
        return std::string(set->text());
    }
    if (!set && (!current || !current->is(json_kind::object))) {
        return current ? result(current->text()) : std::nullopt;
    }
    json_object_writer out;
    std::set<std::string> written;
    for (const auto source : {subject_of("$set", current, nothing), set.value_or(nothing)}) {
        for (json_cursor at(source); const auto member = at.next();) {
            const auto name = member->name.to_text();
            const auto given = added.find(name);
            if (!removed.contains(name) && written.insert(name).second) {
                out.add(member->name, given == added.end() ? member->value : given->second);
            }
        }
    }
    return out.finish();
}

/// Dates that are written in one form have the order of their text.
std::string edit_date(json_view operation, const operand_state& current) {
    const auto operators = members_by_name(operation);
    const auto& [name, argument] = *operators.begin();
    if (operators.size() > 1 || (name != "$min" && name != "$max" && name != "$set")) {
        throw bad_input("a date takes one of the operators $min, $max and $set, and nothing else");
    }
    if (name == "$set" && argument.is(json_kind::null)) {
        return "null";
    }
    const auto given = parse_timestamp(argument.to_text());
    if (!given) {
        throw bad_input(fmt::format("{} takes an ISO 8601 date here, not `{}`", name,
                                    excerpt(argument.text())));
    }
    auto date = date_value(*given);
    if (name == "$set") {
        return date;
    }
    if (current.is_fresh) {
        return extreme(name, json_view(date), json_view(date_value(0)));
    }
    if (!current.value || current.value->is(json_kind::null)) {
        return extreme(name, json_view(date), current.value);
    }
    // The attribute may have had another type until now.
    const auto held = parse_timestamp(current.value->to_text()).value_or(*given);
    return extreme(name, json_view(date), json_view(date_value(held)));
}

}  // namespace

bool is_operation(json_view value) {
    return find_operator(value).has_value();
}

std::optional<std::string> evaluate(json_view operation, const operand_state& current) {
    const auto found = find_operator(operation);
    if (!found) {
        throw bad_input("the value has no update operator");
    }
    const auto name = found->name.to_text();
    if (current.is_fresh && (name.starts_with("$pull") || name == "$unset") &&
        !operation.find("$set")) {
        return std::nullopt;
    }
    if (current.is_date) {
        return edit_date(operation, current);
    }
    const auto value = current.is_fresh ? std::nullopt : current.value;
    if (name == "$inc" || name == "$mul") {
        return calculate(name, found->value, value);
    }
    if (name == "$min" || name == "$max") {
        return extreme(name, found->value, current.is_fresh ? json_view("0") : value);
    }
    if (name == "$set" || name == "$unset") {
        return edit_object(operation.find("$set"), operation.find("$unset"), value);
    }
    return edit_array(name, found->value, value);
}

}  // namespace penstock::context
