#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace penstock {

enum class json_kind : std::uint8_t { null, boolean, number, string, array, object };

/// "a number", "an array" and so on, for messages.
std::string_view describe(json_kind kind);

/// One value inside JSON text that is known to be valid (see json_check.hpp).
///
/// Records keep their JSON as text. A tree of values would cost an allocation a field, and would
/// rewrite numbers: 1.10, 1e400 and a 20-digit integer all have to arrive as they were sent.
class json_view {
public:
    /// `text` is exactly one valid value, with no space around it.
    explicit json_view(std::string_view text) : text_(text) {}

    std::string_view text() const { return text_; }
    json_kind kind() const;
    bool is(json_kind expected) const { return kind() == expected; }

    /// A string's characters, with escapes resolved. Any other value gives its JSON text.
    std::string to_text() const;
    /// Whether this is a string of exactly these characters.
    bool equals(std::string_view characters) const;
    /// The value of a number that is written as a whole number and fits.
    std::optional<std::int64_t> to_integer() const;
    /// The nearest double to a number.
    std::optional<double> to_double() const;

    /// How deep its arrays and objects nest; 0 for any other value.
    std::size_t depth() const;

    /// The member of an object. Where a name occurs twice the last one counts.
    std::optional<json_view> find(std::string_view name) const;
    std::optional<json_view> find(std::span<const std::string> path) const;

private:
    std::string_view text_;
};

/// A member of an object, or an element of an array, whose name is then the empty string.
struct json_child {
    json_view name;
    json_view value;
};

/// Walks an object or an array: `for (json_cursor at(value); auto child = at.next();)`.
/// Other values have no children.
class json_cursor {
public:
    explicit json_cursor(json_view container);
    std::optional<json_child> next();
    /// Skips to the next member of that name.
    std::optional<json_child> next(std::string_view name);

private:
    json_view take_value();

    std::string_view rest_;
    bool named_;
};

}  // namespace penstock
