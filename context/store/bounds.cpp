#include "context/store/bounds.hpp"

#include <algorithm>
#include <cstdlib>
#include <limits>

#include <absl/strings/ascii.h>

namespace penstock::context {
namespace {

/// What goes beyond these is left unbounded, so that any query fits a database's command.
constexpr std::size_t max_names = 10'000;
constexpr std::size_t max_ranges = 100;
constexpr std::size_t max_values = 8;
constexpr std::size_t max_path_length = 200;
constexpr std::size_t max_path_names = 16;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// What every name that a pattern is found in starts with, as far as that is plain to see.
std::string_view literal_prefix(std::string_view regex) {
    if (!regex.starts_with('^') || regex.find('|') != std::string_view::npos) {
        return {};
    }
    regex.remove_prefix(1);
    const auto* end = std::ranges::find_if_not(regex, [](char c) {
        return absl::ascii_isalnum(c) || c == ':' || c == '_' || c == '-' || c == '/';
    });
    const std::string_view literal(regex.begin(), end);
    // A flag group or an empty quote can stand between a character and its quantifier.
    const bool is_last_certain = end == regex.end() || *end == '.' || *end == '[' || *end == '$';
    return is_last_certain || literal.empty() ? literal : literal.substr(0, literal.size() - 1);
}

/// The texts that start with `prefix`, which ends in an ASCII character, and the first after them.
text_range starting_with(std::string_view prefix) {
    std::string next(prefix);
    ++next.back();
    return {std::string(prefix), std::move(next)};
}

name_bounds unite(const std::vector<selector>& selectors, name_filter selector::* part) {
    name_bounds all;
    for (const auto& each : selectors) {
        const auto& filter = each.*part;
        const auto prefix = filter.regex ? literal_prefix(filter.regex_text) : "";
        if (filter.is_open() || (filter.regex && prefix.empty())) {
            return {};
        }
        all.names.insert(all.names.end(), filter.names.begin(), filter.names.end());
        if (filter.regex) {
            all.ranges.push_back(starting_with(prefix));
        }
    }
    std::ranges::sort(all.names);
    all.names.erase(std::ranges::unique(all.names).begin(), all.names.end());
    return all.names.size() > max_names || all.ranges.size() > max_ranges ? name_bounds{} : all;
}

/// Whether each of the ids goes with each of the types, and no other does.
bool is_product(const std::vector<selector>& selectors, const query_bounds& bounds) {
    const auto is_listed = [&](name_filter selector::* part, const name_bounds& united) {
        return std::ranges::none_of(selectors, [&](const auto& each) {
            return (each.*part).regex || (each.*part).is_open() != united.is_open();
        });
    };
    const auto is_shared = [&](name_filter selector::* part) {
        return std::ranges::all_of(selectors, [&](const auto& each) {
            return (each.*part).names == (selectors.front().*part).names;
        });
    };
    return is_listed(&selector::id, bounds.ids) && is_listed(&selector::type, bounds.types) &&
           (is_shared(&selector::id) || is_shared(&selector::type));
}

name_bounds paths_in(const std::vector<std::string>& scopes) {
    name_bounds paths;
    for (const auto& scope : scopes) {
        if (scope == "/#") {
            return {};
        }
        if (scope.ends_with("/#")) {
            const auto root = scope.substr(0, scope.size() - 2);
            paths.names.push_back(root);
            // The last character of Unicode, which no service path has.
            paths.ranges.push_back({root + '/', root + "/\xF4\x8F\xBF\xBF"});
        } else {
            paths.names.push_back(scope);
        }
    }
    // No entity has the empty path, and no scope holds no entity.
    return scopes.empty() ? name_bounds{.names = {""}} : paths;
}

/// For a number or a date. Rounding keeps the order, so a range of doubles loses no number.
double number_in(const operand& end, double slack_of_a_date) {
    const auto* date = std::get_if<operand::date>(&end.value);
    return date == nullptr ? std::strtod(end.text.c_str(), nullptr)
                           : static_cast<double>(date->time) / one_second + slack_of_a_date;
}

/// One of the ends may be null.
value_range range_between(const operand* low, const operand* high) {
    const auto& sample = low == nullptr ? *high : *low;
    if (std::holds_alternative<operand::string>(sample.value)) {
        return text_range{low == nullptr ? "" : low->text,
                          high == nullptr ? std::nullopt : std::optional(high->text)};
    }
    if (std::holds_alternative<operand::keyword>(sample.value)) {
        if (sample.text == "null") {
            return keyword::null;
        }
        return sample.text == "true" ? keyword::yes : keyword::no;
    }
    // Dates are compared to the millisecond.
    constexpr double slack = 0.002;
    return number_range{low == nullptr ? -infinity : number_in(*low, -slack),
                        high == nullptr ? infinity : number_in(*high, slack)};
}

template <typename Type>
bool has_operand(const statement& claim) {
    return std::ranges::any_of(
        claim.operands, [](const auto& each) { return std::holds_alternative<Type>(each.value); });
}

std::vector<value_range> ranges_of(const statement& claim) {
    const auto& ends = claim.operands;
    if (ends.size() > max_ranges ||
        (claim.test != relation::one_of && has_operand<operand::keyword>(claim))) {
        return {};
    }
    switch (claim.test) {
        case relation::one_of: {
            std::vector<value_range> points;
            points.reserve(ends.size());
            for (const auto& each : ends) {
                points.push_back(range_between(&each, &each));
            }
            return points;
        }
        case relation::within:
            return {range_between(&ends.front(), &ends.back())};
        case relation::less:
        case relation::less_or_equal:
            return {range_between(nullptr, &ends.front())};
        case relation::greater:
        case relation::greater_or_equal:
            return {range_between(&ends.front(), nullptr)};
        default:
            return {};
    }
}

bool is_builtin(std::string_view name) {
    return name == "dateCreated" || name == "dateModified" || name == "servicePath";
}

std::optional<value_bounds> bounds_of_builtin(const statement& claim) {
    const auto& names = claim.path.names();
    auto ranges = ranges_of(claim);
    const auto is_date = [](const auto& each) {
        return std::holds_alternative<operand::date>(each.value);
    };
    if (names.size() > 1 || names[0] == "servicePath" || ranges.empty() ||
        !std::ranges::all_of(claim.operands, is_date)) {
        return std::nullopt;
    }
    // The oldest of Orion's entities have no times.
    ranges.emplace_back(keyword::null);
    return value_bounds{
        {names[0] == "dateCreated" ? value_path::root::created : value_path::root::modified},
        std::move(ranges)};
}

std::optional<value_bounds> bounds_of(const statement& claim, value_path::root start) {
    const auto& names = claim.path.names();
    if (claim.test == relation::absent || names.size() > max_path_names ||
        claim.path.text().size() > max_path_length) {
        return std::nullopt;
    }
    if (start == value_path::root::metadatum) {
        if (names.size() < 2 || is_builtin(names[0]) || is_builtin(names[1])) {
            return std::nullopt;
        }
    } else if (is_builtin(names[0])) {
        return bounds_of_builtin(claim);
    }
    auto ranges = ranges_of(claim);
    if (!ranges.empty() && has_operand<operand::date>(claim)) {
        // Another program may have stored a date as text.
        ranges.emplace_back(text_range{});
    }
    return value_bounds{{start, names}, std::move(ranges)};
}

void add_values(query_bounds& to, const std::vector<statement>& claims, value_path::root start) {
    for (const auto& each : claims) {
        if (auto found = bounds_of(each, start); found && to.values.size() < max_values) {
            to.values.push_back(std::move(*found));
        }
    }
}

}  // namespace

query_bounds bounds_of(const entity_query& wanted) {
    const auto& where = wanted.where;
    query_bounds bounds{.ids = unite(wanted.selectors, &selector::id),
                        .types = unite(wanted.selectors, &selector::type),
                        .service_paths = paths_in(wanted.scopes),
                        .needs_location = where.area.has_value(),
                        .reach = where.area ? where.area->reach() : std::nullopt};
    add_values(bounds, where.values, value_path::root::attribute);
    add_values(bounds, where.metadata, value_path::root::metadatum);
    bounds.is_exact = where.values.empty() && where.metadata.empty() && !where.area &&
                      where.any_attribute.empty() && !wanted.after &&
                      is_product(wanted.selectors, bounds);
    return bounds;
}

query_bounds bounds_of(const type_query& wanted) {
    query_bounds bounds{.service_paths = paths_in(wanted.scopes), .is_exact = true};
    if (!wanted.type.empty()) {
        bounds.types.names.push_back(wanted.type);
    }
    return bounds;
}

}  // namespace penstock::context
