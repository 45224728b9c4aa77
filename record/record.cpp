#include "record/record.hpp"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "record/json_check.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock {

std::string_view name_of(operation op) {
    if (op == operation::erase) {
        return "delete";
    }
    return op == operation::put ? "put" : "patch";
}

operation parse_operation(std::string_view name) {
    for (const auto op : {operation::put, operation::patch, operation::erase}) {
        if (name == name_of(op)) {
            return op;
        }
    }
    throw bad_input(fmt::format(R"("op" must be put, patch or delete, not "{}")", excerpt(name)));
}

void check_id(std::string_view id) {
    if (id.empty()) {
        throw bad_input("the id is empty");
    }
    if (id.size() > max_id_size) {
        throw bad_input(
            fmt::format("the id has {} bytes; the limit is {}", id.size(), max_id_size));
    }
    if (!is_utf8(id)) {
        throw bad_input(fmt::format("the id \"{}\" is invalid UTF-8", excerpt(id)));
    }
}

json_object json_object::checked(bytes text, std::string_view what) {
    const auto value = check_json(text.view());
    if (!value.is(json_kind::object)) {
        throw bad_input(
            fmt::format("{} must be a JSON object, not {}", what, describe(value.kind())));
    }
    return value.text().size() == text.size() ? json_object(std::move(text))
                                              : trusted(std::string(value.text()));
}

void drop_repeated(std::vector<attachment>& attachments) {
    if (attachments.size() < 2) {
        return;
    }
    std::set<std::string> seen;
    std::ranges::reverse(attachments);
    std::erase_if(attachments, [&](const auto& each) { return !seen.insert(each.name).second; });
    std::ranges::reverse(attachments);
}

std::optional<json_view> record::get(const field_path& path) const {
    return attributes.view().find(path.names());
}

void record::set(const field_path& path, json_view value) {
    attributes = json_object::trusted(json_set(attributes.view(), path.names(), value));
}

std::optional<std::string> record::take(const field_path& path) {
    const auto value = get(path);
    if (!value) {
        return std::nullopt;
    }
    std::string taken(value->text());
    attributes = json_object::trusted(json_erase(attributes.view(), path.names()));
    return taken;
}

void record::merge(json_view changes) {
    const auto treatment = op == operation::patch ? nulls::keep : nulls::remove;
    attributes = json_object::trusted(json_merge(attributes.view(), changes, treatment));
}

void record::reduce_to(penstock::standing remains) {
    standing = remains;
    op = remains == standing::filtered ? operation::erase : operation::patch;
    attributes = {};
    attachments.clear();
}

const attachment* record::find_attachment(std::string_view name) const {
    const auto found = std::ranges::find(attachments, name, &attachment::name);
    return found == attachments.end() ? nullptr : &*found;
}

std::size_t record::size() const {
    auto total = id.size() + source.size() + parent.size() + attributes.view().text().size() +
                 annotations.view().text().size();
    for (const auto& each : attachments) {
        total += each.name.size() + each.content.size();
    }
    return total;
}

}  // namespace penstock
