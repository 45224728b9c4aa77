#include "context/store/ordering.hpp"

#include <algorithm>
#include <array>

#include "context/model/values.hpp"

namespace penstock::context {
namespace {

using field = criterion::field;

field field_named(std::string_view name) {
    using entry = std::pair<std::string_view, field>;
    static constexpr std::array<entry, 6> builtins{{{"id", field::id},
                                                    {"type", field::type},
                                                    {"servicePath", field::service_path},
                                                    {"dateCreated", field::created},
                                                    {"dateModified", field::modified},
                                                    {"geo:distance", field::distance}}};
    const auto* found = std::ranges::find(builtins, name, &entry::first);
    return found == builtins.end() ? field::attribute : found->second;
}

std::vector<criterion> criteria_of(const entity_query& wanted) {
    if (wanted.after) {
        return {{field::id}, {field::type}, {field::service_path}};
    }
    const bool is_near = wanted.where.area && wanted.where.area->kind() == geo::relation::near;
    std::vector<criterion> criteria;
    for (const auto& [name, descending] : wanted.order) {
        const auto by = field_named(name);
        const auto is_same = [&](const auto& each) { return each.attribute == name; };
        if ((by != field::distance || is_near) && std::ranges::none_of(criteria, is_same)) {
            criteria.push_back({by, descending, name});
        }
    }
    if (std::ranges::count(criteria, field::created, &criterion::by) == 0) {
        criteria.push_back({field::created});
    }
    return criteria;
}

std::weak_ordering compare_parts(const ordering::rank::part& a, const ordering::rank::part& b,
                                 field by) {
    if (by == field::attribute) {
        return compare_values(json_view(a.text), json_view(b.text));
    }
    const auto order = std::weak_order(a.number, b.number);
    return std::is_neq(order) ? order : a.text <=> b.text;
}

}  // namespace

std::string seconds_json(instant at) {
    return std::to_string(at) + "e-6";
}

std::string comparable_value(std::string_view type, std::string_view value) {
    const auto date = date_in(type, value);
    return date ? seconds_json(*date) : std::string(value);
}

ordering::ordering(const entity_query& wanted)
    : area_(wanted.where.area ? &*wanted.where.area : nullptr), criteria_(criteria_of(wanted)) {}

bool ordering::breaks_ties_by_creation() const {
    return criteria_.size() > 1 && criteria_[1].by == field::created && !criteria_[1].descending;
}

ordering::rank::part ordering::part_of(const entity& subject, const criterion& by) const {
    switch (by.by) {
        case field::id:
            return {.text = subject.key.id};
        case field::type:
            return {.text = subject.key.type};
        case field::service_path:
            return {.text = subject.key.service_path};
        case field::created:
            return {.number = static_cast<double>(subject.created)};
        case field::modified:
            return {.number = static_cast<double>(subject.modified)};
        case field::distance: {
            const auto place = geo::shape_of(subject);
            return {.number = place ? area_->distance(*place) : 0};
        }
        case field::attribute:
            break;
    }
    const auto* found = find_named(subject.attributes, by.attribute);
    return {.text = found == nullptr ? "null" : comparable_value(found->type, found->value)};
}

ordering::rank ordering::rank_of(const entity& subject) const {
    rank result{.key = subject.key};
    result.parts.reserve(criteria_.size());
    for (const auto& each : criteria_) {
        result.parts.push_back(part_of(subject, each));
    }
    return result;
}

std::weak_ordering ordering::compare(const rank& a, const rank& b, std::size_t depth) const {
    for (std::size_t i = 0; i < depth; ++i) {
        const auto order = compare_parts(a.parts[i], b.parts[i], criteria_[i].by);
        if (std::is_neq(order)) {
            return criteria_[i].descending ? 0 <=> order : order;
        }
    }
    return std::weak_ordering::equivalent;
}

bool ordering::is_before(const rank& a, const rank& b) const {
    const auto order = compare(a, b, criteria_.size());
    if (std::is_neq(order)) {
        return std::is_lt(order);
    }
    return criteria_.back().descending ? b.key < a.key : a.key < b.key;
}

}  // namespace penstock::context
