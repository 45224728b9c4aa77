#include "context/model/simple_query.hpp"

#include <algorithm>
#include <iterator>
#include <span>

#include <fmt/core.h>

#include "context/ngsi/syntax.hpp"
#include "record/errors.hpp"
#include "record/json_edit.hpp"
#include "record/statement_match.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

using names = std::span<const std::string>;

/// The first `identifiers` names of each path are an attribute's and a metadatum's.
std::vector<statement> parse(std::string_view text, std::size_t identifiers) {
    auto statements = parse_statements(text.substr(0, text.size() - (text.ends_with(';') ? 1 : 0)));
    for (auto& claim : statements) {
        const auto& path = claim.path.names();
        if (path.size() < identifiers) {
            throw bad_input(fmt::format("`{}` in mq names no metadata; write ATTRIBUTE.METADATA",
                                        excerpt(claim.path.text())));
        }
        for (std::size_t i = 0; i < path.size(); ++i) {
            if (i < identifiers) {
                check_identifier(path[i], "a name in a query");
            } else {
                check_text(path[i], "a name in a query");
            }
        }
        for (auto& each : claim.operands) {
            if (auto* date = std::get_if<operand::date>(&each.value)) {
                date->time -= (date->time % one_millisecond + one_millisecond) % one_millisecond;
            } else if (std::holds_alternative<operand::string>(each.value)) {
                check_text(each.text, "a value in a query");
            }
        }
    }
    return statements;
}

bool is_negative(relation test) {
    return test == relation::none_of || test == relation::outside;
}

/// The statement with only the operands that a date, or else any other value, is compared with.
bool holds_for_typed(const statement& claim, json_view value, bool is_date) {
    const auto applies = [&](const operand& each) {
        return std::holds_alternative<operand::date>(each.value) == is_date;
    };
    if (std::ranges::all_of(claim.operands, applies)) {
        return holds(claim, value);
    }
    statement narrowed{.test = claim.test};
    std::ranges::copy_if(claim.operands, std::back_inserter(narrowed.operands), applies);
    return narrowed.operands.empty() ? is_negative(claim.test) : holds(narrowed, value);
}

bool holds_inside(const statement& claim, std::string_view type, std::string_view json,
                  names path) {
    const auto value = json_view(json).find(path);
    if (!value) {
        return claim.test == relation::absent;
    }
    return holds_for_typed(claim, *value, is_date_type(type) && value->is(json_kind::string));
}

/// For the attribute or metadatum that `path` starts with, of an entity or an attribute.
template <typename Owner, typename Items>
bool holds_among(const statement& claim, const Owner& owner, const Items& items, names path) {
    const auto& name = path.front();
    if (name == "dateCreated" || name == "dateModified") {
        const auto at = name == "dateCreated" ? owner.created : owner.modified;
        return holds_inside(claim, "DateTime", date_value(at), path.subspan(1));
    }
    const auto* found = find_named(items, name);
    return found == nullptr ? claim.test == relation::absent
                            : holds_inside(claim, found->type, found->value, path.subspan(1));
}

}  // namespace

std::vector<statement> parse_q(std::string_view text) {
    return parse(text, 1);
}

std::vector<statement> parse_mq(std::string_view text) {
    return parse(text, 2);
}

bool q_holds(const statement& claim, const entity& subject) {
    const names path = claim.path.names();
    if (path.front() == "servicePath") {
        return holds_inside(claim, "Text", json_string(subject.key.service_path), path.subspan(1));
    }
    return holds_among(claim, subject, subject.attributes, path);
}

bool mq_holds(const statement& claim, const entity& subject) {
    const names path = claim.path.names();
    const auto* owner = find_named(subject.attributes, path.front());
    return owner == nullptr ? claim.test == relation::absent
                            : holds_among(claim, *owner, owner->metadata, path.subspan(1));
}

}  // namespace penstock::context
