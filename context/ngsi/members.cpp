#include "context/ngsi/members.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "context/ngsi/syntax.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {

members::members(json_view source, std::string path)
    : source_(expect(source, json_kind::object, path.empty() ? "the body" : path)),
      path_(std::move(path)) {}

std::string members::path_of(std::string_view name) const {
    return path_.empty() ? excerpt(name) : fmt::format("{}.{}", path_, excerpt(name));
}

void members::refuse(std::string_view name, std::string_view complaint) const {
    throw bad_input(fmt::format("{} {}", path_of(name), complaint));
}

json_view members::required(std::string_view name) const {
    const auto value = find(name);
    if (!value) {
        refuse(name, "is missing");
    }
    return *value;
}

std::optional<std::string_view> members::only_one(std::span<const std::string_view> names) const {
    std::optional<std::string_view> given;
    for (const auto name : names) {
        if (!find(name)) {
            continue;
        }
        if (given) {
            refuse(*given, fmt::format("cannot be used together with {}", name));
        }
        given = name;
    }
    return given;
}

std::optional<members> members::object(std::string_view name) const {
    const auto value = find(name);
    if (!value) {
        return std::nullopt;
    }
    members inner(*value, path_of(name));
    if (inner.is_empty()) {
        refuse(name, "may not be empty");
    }
    return inner;
}

members members::required_object(std::string_view name) const {
    return {required(name), path_of(name)};
}

std::vector<members> members::objects(std::string_view name) const {
    std::vector<members> all;
    const auto listed = find(name).value_or(json_view("[]"));
    for (json_cursor at(expect(listed, json_kind::array, path_of(name)));
         const auto each = at.next();) {
        all.emplace_back(each->value, fmt::format("{}[{}]", path_of(name), all.size()));
    }
    return all;
}

std::vector<members> members::required_objects(std::string_view name) const {
    auto all = objects(name);
    if (all.empty()) {
        refuse(name, find(name) ? "may not be empty" : "is missing");
    }
    return all;
}

std::optional<std::string> members::text(std::string_view name) const {
    const auto value = find(name);
    return value ? std::optional(read_string(*value, path_of(name))) : std::nullopt;
}

std::string members::required_text(std::string_view name) const {
    return read_string(required(name), path_of(name));
}

std::optional<std::string> members::choice(std::string_view name,
                                           std::span<const std::string_view> allowed) const {
    auto given = text(name);
    if (given && std::ranges::find(allowed, *given) == allowed.end()) {
        refuse(name, fmt::format("must be one of {}, not `{}`", fmt::join(allowed, ", "),
                                 excerpt(*given)));
    }
    return given;
}

std::optional<std::int64_t> members::whole(std::string_view name, std::int64_t least,
                                           std::int64_t most) const {
    const auto value = find(name);
    if (!value) {
        return std::nullopt;
    }
    const auto number = value->to_integer();
    if (!number || *number < least || *number > most) {
        refuse(name, fmt::format("must be a whole number from {} to {}, not {}", least, most,
                                 excerpt(value->text())));
    }
    return number;
}

bool members::flag(std::string_view name, bool otherwise) const {
    const auto value = find(name);
    return value ? expect(*value, json_kind::boolean, path_of(name)).text() == "true" : otherwise;
}

std::vector<std::string> members::names(std::string_view name) const {
    std::vector<std::string> distinct;
    std::set<std::string> seen;
    for (auto& each : read_names(find(name).value_or(json_view("[]")), path_of(name))) {
        if (seen.insert(each).second) {
            distinct.push_back(std::move(each));
        }
    }
    return distinct;
}

std::optional<std::int64_t> members::date(std::string_view name) const {
    const auto given = text(name).value_or("");
    const auto at = parse_timestamp(given);
    if (!at && !given.empty()) {
        refuse(name, fmt::format("must be an ISO 8601 date, not `{}`", excerpt(given)));
    }
    return at;
}

std::string members::description() const {
    constexpr std::ptrdiff_t longest = 1024;
    auto given = text("description").value_or("");
    const auto starts_character = [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; };
    if (std::ranges::count_if(given, starts_character) > longest) {
        refuse("description", fmt::format("may have up to {} characters", longest));
    }
    check_text(given, "description");
    return given;
}

std::string names_json(const std::vector<std::string>& names) {
    return array_of(names, json_string);
}

}  // namespace penstock::context
