#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "record/json_view.hpp"
#include "record/record.hpp"
#include "record/text.hpp"

/// Reads the API's replies for display. A member that is missing counts as null.
namespace penstock {

inline json_view field(json_view object, std::string_view key) {
    return object.find(key).value_or(json_view("null"));
}

inline std::string text_field(json_view object, std::string_view key) {
    const auto value = field(object, key);
    return value.is(json_kind::null) ? "" : value.to_text();
}

/// Records can hold anything, and a terminal must not act on it.
inline std::string printable(json_view object, std::string_view key) {
    return excerpt(text_field(object, key), max_id_size);
}

inline std::int64_t count_field(json_view object, std::string_view key) {
    return field(object, key).to_integer().value_or(0);
}

inline bool flag_field(json_view object, std::string_view key) {
    return field(object, key).text() == "true";
}

}  // namespace penstock
