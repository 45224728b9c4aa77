#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "record/json_edit.hpp"

namespace penstock::context {

/// One object of a request. It knows its path, so that every bad_input names the field.
class members {
public:
    members(json_view source, std::string path);

    json_view source() const { return source_; }
    bool is_empty() const { return !json_cursor(source_).next(); }
    const std::string& path() const { return path_; }
    std::string path_of(std::string_view name) const;
    /// Throws bad_input: the path of the member, and then `complaint`.
    [[noreturn]] void refuse(std::string_view name, std::string_view complaint) const;

    std::optional<json_view> find(std::string_view name) const { return source_.find(name); }
    json_view required(std::string_view name) const;
    /// The one of `names` that is given. Two are refused.
    std::optional<std::string_view> only_one(std::span<const std::string_view> names) const;

    /// An object that is given may not be empty.
    std::optional<members> object(std::string_view name) const;
    members required_object(std::string_view name) const;
    /// The elements of an array, which are objects.
    std::vector<members> objects(std::string_view name) const;
    /// There must be at least one.
    std::vector<members> required_objects(std::string_view name) const;
    std::optional<std::string> text(std::string_view name) const;
    std::string required_text(std::string_view name) const;
    std::optional<std::string> choice(std::string_view name,
                                      std::span<const std::string_view> allowed) const;
    std::optional<std::int64_t> whole(std::string_view name, std::int64_t least,
                                      std::int64_t most) const;
    bool flag(std::string_view name, bool otherwise) const;
    /// Identifiers, each of them once.
    std::vector<std::string> names(std::string_view name) const;
    /// In microseconds since 1970. An empty text is none.
    std::optional<std::int64_t> date(std::string_view name) const;
    /// The member of that name, or an empty text.
    std::string description() const;

private:
    json_view source_;
    std::string path_;
};

inline json_view flag_json(bool flag) {
    return json_view(flag ? "true" : "false");
}

/// The array of what `write` makes of each item.
std::string array_of(const auto& items, const auto& write) {
    json_array_writer out;
    for (const auto& each : items) {
        out.add(json_view(write(each)));
    }
    return out.finish();
}

std::string names_json(const std::vector<std::string>& names);

}  // namespace penstock::context
