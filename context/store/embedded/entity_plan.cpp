#include "context/store/embedded/entity_plan.hpp"

#include <algorithm>

namespace penstock::context::embedded {
namespace {

using field = criterion::field;

/// So many candidates are cheaper to sort than to pick out of an index that has the right order.
constexpr std::int64_t few_candidates = 500;

sql_text is_among(const char* column, const name_bounds& bounds) {
    sql_text names;
    for (const auto& name : bounds.names) {
        names.join(", ", {"?", {name}});
    }
    auto any = names.empty() ? names : sql_text(column) + " IN (" + names + ")";
    for (const auto& [low, high] : bounds.ranges) {
        any.join(" OR ", column + sql_text(" BETWEEN ? AND ?", {low, high.value_or("\xFF")}));
    }
    return "(" + any + ")";
}

std::optional<index_spec> sort_index_for(const ordering& order) {
    const auto& first = order.criteria().front();
    if (first.by == field::attribute) {
        return index_spec{index_spec::purpose::sort, {.names = {first.attribute}}};
    }
    if (first.by == field::modified) {
        return index_spec{index_spec::purpose::sort, {value_path::root::modified}};
    }
    return std::nullopt;
}

/// Its number, or 0 unless it is ready.
std::int64_t find_index(sqlite::database& connection, const std::string& tenant,
                        const index_spec& spec) {
    return sql_text("SELECT number FROM value_indexes WHERE tenant = ? AND spec = ? AND is_ready",
                    {tenant, sql_text::bytes{encode(spec)}})
        .number(connection);
}

std::int64_t count_up_to(sqlite::database& connection, const sql_text& select, std::int64_t most) {
    return ("SELECT count(*) FROM (" + select + sql_text(" LIMIT ?)", {most})).number(connection);
}

/// One way to narrow a search down: the numbers of entities, from one index.
struct shortlist {
    sql_text select;
    /// The row's own columns tell the same.
    bool is_of_key = false;
};

shortlist with_names(const std::string& tenant, const char* index, const char* column,
                     const name_bounds& bounds) {
    const auto head = sql_text("SELECT number FROM entities INDEXED BY ") + index +
                      sql_text(" WHERE tenant = ? AND ", {tenant});
    shortlist list{.is_of_key = true};
    if (!bounds.names.empty()) {
        list.select = head + is_among(column, {.names = bounds.names});
    }
    for (const auto& each : bounds.ranges) {
        list.select.join(" UNION ALL ", head + is_among(column, {.ranges = {each}}));
    }
    return list;
}

shortlist with_terms(std::int64_t index, const value_bounds& bounds) {
    shortlist list;
    for (const auto& [low, high] : term_ranges(bounds)) {
        list.select.join(" UNION ALL ",
                         {"SELECT entity FROM terms WHERE value_index = ? AND term BETWEEN ? AND ?",
                          {index, sql_text::bytes{low}, sql_text::bytes{high}}});
    }
    return list;
}

shortlist touching(const geo::box& area) {
    const auto between = [&](double west, double east) {
        return sql_text(
            "SELECT entity FROM places WHERE north >= ? AND south <= ? AND east >= ? AND west <= ?",
            {area.south, area.north, west, east});
    };
    return {area.west <= area.east
                ? between(area.west, area.east)
                : between(area.west, 180) + " UNION ALL " + between(-180, area.east)};
}

std::vector<shortlist> shortlists_for(sqlite::database& connection, const search& asked) {
    const auto& bounds = asked.bounds;
    std::vector<shortlist> lists;
    const auto add_names = [&](const char* index, const char* column, const name_bounds& names) {
        if (!names.is_open()) {
            lists.push_back(with_names(asked.tenant, index, column, names));
        }
    };
    add_names("by_key", "id", bounds.ids);
    add_names("by_type", "type", bounds.types);
    add_names("by_path", "path", bounds.service_paths);
    for (const auto& each : bounds.values) {
        if (const auto index = find_index(connection, asked.tenant, {.path = each.path});
            index != 0) {
            lists.push_back(with_terms(index, each));
        }
    }
    if (bounds.needs_location) {
        lists.push_back(touching(bounds.reach.value_or(geo::box{-90, -180, 90, 180})));
    }
    return lists;
}

/// Null unless one has few entries.
const shortlist* shortest(sqlite::database& connection, const std::vector<shortlist>& lists) {
    const shortlist* best = nullptr;
    auto least = few_candidates;
    for (const auto& each : lists) {
        if (const auto count = count_up_to(connection, each.select, least); count < least) {
            best = &each;
            least = count;
        }
    }
    return best;
}

/// Null for a criterion that no column has.
const char* column_of(field by) {
    switch (by) {
        case field::id:
            return "e.id";
        case field::type:
            return "e.type";
        case field::service_path:
            return "e.path";
        case field::created:
            return "e.created";
        default:
            return nullptr;
    }
}

/// Sorts by as many of the criteria as are columns.
plan sorted_by_columns(const sql_text& select, const ordering& order) {
    const auto& criteria = order.criteria();
    plan result{.select = select};
    sql_text columns;
    const auto add = [&](field by, bool descending) {
        columns.join(", ", sql_text(column_of(by)) + (descending ? " DESC" : ""));
    };
    for (; result.depth < criteria.size() && column_of(criteria[result.depth].by) != nullptr;
         ++result.depth) {
        add(criteria[result.depth].by, criteria[result.depth].descending);
        result.order = plan::sequence::by_criteria;
    }
    if (result.depth == criteria.size()) {
        for (const auto by : {field::id, field::type, field::service_path}) {
            if (std::ranges::count(criteria, by, &criterion::by) == 0) {
                add(by, criteria.back().descending);
            }
        }
        result.order = plan::sequence::settled;
    }
    if (!columns.empty()) {
        result.select += " ORDER BY " + columns;
    }
    return result;
}

bool is_one_name(const name_bounds& bounds) {
    return bounds.names.size() == 1 && bounds.ranges.empty();
}

/// The index that has the entities in the order of the first criterion, if any has.
const char* index_to_walk(const search& asked) {
    const auto first = asked.order.criteria().front().by;
    if (first == field::id) {
        return "by_key";
    }
    if (first == field::type || first == field::service_path) {
        return first == field::type ? "by_type" : "by_path";
    }
    if (is_one_name(asked.bounds.types)) {
        return "by_type";
    }
    return is_one_name(asked.bounds.service_paths) ? "by_path" : "by_creation";
}

}  // namespace

sql_text is_within(const std::string& tenant, const query_bounds& bounds, instant now) {
    sql_text all("e.tenant = ? AND e.shown_until > ?", {tenant, now});
    const auto add = [&](const char* column, const name_bounds& names) {
        if (!names.is_open()) {
            all.join(" AND ", is_among(column, names));
        }
    };
    add("e.id", bounds.ids);
    add("e.type", bounds.types);
    add("e.path", bounds.service_paths);
    return all;
}

std::vector<index_spec> missing_indexes(sqlite::database& connection, const search& asked) {
    std::vector<index_spec> specs;
    specs.reserve(asked.bounds.values.size() + 1);
    for (const auto& each : asked.bounds.values) {
        specs.push_back({.path = each.path});
    }
    if (auto sorted = sort_index_for(asked.order)) {
        specs.push_back(std::move(*sorted));
    }
    std::erase_if(specs, [&](const auto& each) {
        return asked.bounds.lists_ids() || find_index(connection, asked.tenant, each) != 0;
    });
    const auto count = [&](const char* select, std::int64_t most) {
        return count_up_to(connection, {select, {asked.tenant}}, most);
    };
    if (specs.empty() ||
        count("SELECT 1 FROM entities WHERE tenant = ?", few_entities + 1) <= few_entities) {
        return {};
    }
    const auto room =
        max_indexes -
        count("SELECT 1 FROM value_indexes WHERE tenant = ? AND is_ready", max_indexes);
    specs.resize(std::min(std::ssize(specs), room));
    return specs;
}

plan plan_for(sqlite::database& connection, const search& asked) {
    auto where = " WHERE " + is_within(asked.tenant, asked.bounds, asked.now);
    if (asked.wanted.after) {
        where += {" AND e.id >= ?", {asked.wanted.after->id}};
    }
    const sql_text select = "SELECT e.number FROM entities e ";
    if (asked.bounds.lists_ids()) {
        return sorted_by_columns(select + "INDEXED BY by_key" + where, asked.order);
    }

    const auto lists = shortlists_for(connection, asked);
    if (const auto* list = shortest(connection, lists)) {
        return sorted_by_columns(
            select + "NOT INDEXED" + where + " AND e.number IN (" + list->select + ")",
            asked.order);
    }
    // The plus keeps SQLite from starting with the list.
    for (const auto& each : lists) {
        if (!each.is_of_key) {
            where += " AND +e.number IN (" + each.select + ")";
        }
    }

    const auto spec = sort_index_for(asked.order);
    if (const auto index = spec ? find_index(connection, asked.tenant, *spec) : 0; index != 0) {
        const bool descending = asked.order.criteria().front().descending;
        return {"SELECT e.number, t.term FROM terms t CROSS JOIN entities e NOT INDEXED" + where +
                    sql_text(" AND e.number = t.entity AND t.value_index = ?", {index}) +
                    " ORDER BY t.term" + (descending ? " DESC" : "") + ", t.created",
                plan::sequence::by_term, asked.order.breaks_ties_by_creation() ? 2U : 1U};
    }
    return sorted_by_columns(select + "INDEXED BY " + index_to_walk(asked) + where, asked.order);
}

}  // namespace penstock::context::embedded
