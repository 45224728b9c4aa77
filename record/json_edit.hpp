#pragma once

#include <concepts>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "record/json_view.hpp"

/// Makes JSON text out of other JSON text. What an edit does not touch is copied as it is.
namespace penstock {

/// `characters`, which must be valid UTF-8, as a JSON string.
std::string json_string(std::string_view characters);

/// `object` with `value` at `path`. Whatever is in the way and is no object gives way to one.
/// `path` is not empty. Throws bad_input if the result would nest deeper than check_json allows.
std::string json_set(json_view object, std::span<const std::string> path, json_view value);

/// `object` without the value at `path`, which is not empty.
std::string json_erase(json_view object, std::span<const std::string> path);

/// What a null in a merge patch does: removes the member, or stays because the result is itself
/// a patch that has yet to be applied.
enum class nulls : std::uint8_t { remove, keep };

/// Applies a JSON merge patch (RFC 7396).
std::string json_merge(json_view base, json_view patch, nulls treatment = nulls::remove);

/// Writes an object, one member at a time.
class json_object_writer {
public:
    json_object_writer& add(json_view name, json_view value);
    json_object_writer& add(std::string_view name, json_view value);
    json_object_writer& add(std::string_view name, std::string_view characters);
    json_object_writer& add(std::string_view name, std::integral auto number) {
        return add(name, json_view(std::to_string(number)));
    }
    json_object_writer& add(std::string_view name, std::same_as<bool> auto flag) = delete;

    void reserve(std::size_t size) { text_.reserve(size); }
    std::string finish();

private:
    std::string text_ = "{";
};

/// Writes an array, one element at a time.
class json_array_writer {
public:
    void add(json_view value) { text_.append(text_.size() > 1 ? "," : "").append(value.text()); }
    std::string finish() { return std::move(text_) + ']'; }

private:
    std::string text_ = "[";
};

}  // namespace penstock
