#include "record/condition.hpp"

#include <algorithm>
#include <span>

#include "record/statement.hpp"
#include "record/statement_match.hpp"

namespace penstock {
namespace {

using names = std::span<const std::string>;

truth truth_of(bool fact) {
    return fact ? truth::yes : truth::no;
}

/// The answer, if the statement is about a field that this record's envelope has.
std::optional<bool> test_envelope(const statement& claim, const record& item) {
    if (claim.path.names().size() != 1) {
        return std::nullopt;
    }
    const std::string_view name = claim.path.names().front();
    if (name == "id") {
        return holds_for_text(claim, item.id);
    }
    if (name == "source" && !item.source.empty()) {
        return holds_for_text(claim, item.source);
    }
    if (name == "parent" && !item.parent.empty()) {
        return holds_for_text(claim, item.parent);
    }
    // The rest differs between the versions of an id, so a delete's says nothing of the others'.
    if (item.op == operation::erase) {
        return std::nullopt;
    }
    if (name == "op") {
        return holds_for_text(claim, name_of(item.op));
    }
    if (name == "seq" && item.version.seq) {
        return holds(claim, json_view(std::to_string(*item.version.seq)));
    }
    if (name == "epoch") {
        return holds(claim, json_view(std::to_string(item.version.epoch)));
    }
    return std::nullopt;
}

/// What a record tells of an attribute: its value, that there is none, or nothing.
struct finding {
    bool known = true;
    std::optional<json_view> value;
};

/// An object in a patch is only part of the result. It can stand for the whole all the same, since
/// no statement's answer depends on the members of the object that its path leads to.
finding find_in_patch(json_view patch, names path) {
    for (const auto& name : path) {
        if (!patch.is(json_kind::object)) {
            return {};
        }
        const auto member = patch.find(name);
        if (!member) {
            return {.known = false};
        }
        patch = *member;
    }
    return patch.is(json_kind::null) ? finding{} : finding{.value = patch};
}

finding find_attribute(const record& item, names path) {
    const auto attributes = item.attributes.view();
    return item.op == operation::patch ? find_in_patch(attributes, path)
                                       : finding{.value = attributes.find(path)};
}

truth test_statement(const statement& claim, const record& item) {
    if (const auto answer = test_envelope(claim, item)) {
        return truth_of(*answer);
    }
    if (item.op == operation::erase) {
        return truth::unknown;
    }
    const names path = claim.path.names();
    if (path.size() > 1 && path.front() == "annotations") {
        return truth_of(holds(claim, item.annotations.view().find(path.subspan(1))));
    }
    const bool only_attributes = path.size() > 1 && path.front() == "attributes";
    const auto attribute = find_attribute(item, path.subspan(only_attributes ? 1 : 0));
    if (attribute.value) {
        return truth_of(holds(claim, attribute.value));
    }
    const auto annotation = only_attributes ? std::nullopt : item.annotations.view().find(path);
    // An attribute that a patch leaves alone would hide the annotation, which therefore settles
    // only that the name exists.
    const bool settled = attribute.known || (annotation && claim.operands.empty());
    return settled ? truth_of(holds(claim, annotation)) : truth::unknown;
}

}  // namespace

struct condition::parsed {
    std::string text;
    std::vector<statement> statements;
};

condition::condition(std::string_view text)
    : parsed_(std::make_shared<const parsed>(
          parsed{.text = std::string(text), .statements = parse_statements(text)})) {}

truth condition::test(const record& item) const {
    auto result = truth::yes;
    if (parsed_) {
        for (const auto& each : parsed_->statements) {
            result = std::min(result, test_statement(each, item));
            if (result == truth::no) {
                break;
            }
        }
    }
    return result;
}

bool condition::asks_only_about(std::initializer_list<std::string_view> fields) const {
    return !parsed_ || std::ranges::all_of(parsed_->statements, [&](const statement& each) {
        return std::ranges::count(fields, each.path.text()) > 0;
    });
}

std::string_view condition::text() const {
    return parsed_ ? parsed_->text : std::string_view();
}

}  // namespace penstock
