#include "record/json_view.hpp"

#include <algorithm>
#include <array>

#include <absl/strings/charconv.h>
#include <boost/json/parse.hpp>

#include "record/text.hpp"

namespace penstock {
namespace {

bool is_separator(char c) {
    return c <= ' ' || c == ',' || c == ':';
}

/// The position after the string that opens at `start`.
std::size_t end_of_string(std::string_view text, std::size_t start) {
    for (auto quote = start;;) {
        quote = text.find('"', quote + 1);
        std::size_t backslashes = 0;
        while (text[quote - 1 - backslashes] == '\\') {
            ++backslashes;
        }
        if (backslashes % 2 == 0) {
            return quote + 1;
        }
    }
}

std::size_t length_of_container(std::string_view text) {
    std::size_t at = 1;
    for (int depth = 1; depth > 0;) {
        const char c = text[at];
        at = c == '"' ? end_of_string(text, at) : at + 1;
        if (c == '{' || c == '[') {
            ++depth;
        } else if (c == '}' || c == ']') {
            --depth;
        }
    }
    return at;
}

std::size_t length_of_value(std::string_view text) {
    switch (text.front()) {
        case '"':
            return end_of_string(text, 0);
        case '{':
        case '[':
            return length_of_container(text);
        default:
            return std::ranges::find_if(text, is_separator) - text.begin();
    }
}

std::string_view inside(std::string_view delimited) {
    return delimited.substr(1, delimited.size() - 2);
}

/// False only if `text` surely has no string that is `name`, which is not empty. It looks for
/// quotes at the right distance around the first letter, and for an escape, which could hide the
/// name.
bool may_hold(std::string_view text, std::string_view name) {
    const auto span = name.size() + 1;
    constexpr std::size_t block = 64;
    // Long strings, which have no quotes, are passed over fastest.
    const auto from_quote = [](std::string_view all) {
        return all.substr(std::min(all.find('"'), all.size()));
    };
    auto rest = from_quote(text);
    for (; rest.size() >= block + span; rest = from_quote(rest.substr(block))) {
        // With no branch in it, the compiler tests a block of places in a few instructions.
        const auto is = [&](std::size_t index, char c) { return rest[index] == c ? 1U : 0U; };
        std::uint8_t suspects = 0;
        for (std::size_t at = 0; at < block; ++at) {
            suspects |= static_cast<std::uint8_t>(is(at, '"') & is(at + 1, name.front()) &
                                                  is(at + span, '"'));
        }
        if (suspects != 0) {
            return true;
        }
    }
    return rest.find(name) != std::string_view::npos || text.find('\\') != std::string_view::npos;
}

}  // namespace

std::string_view describe(json_kind kind) {
    constexpr std::array names{"null",     "a boolean", "a number",
                               "a string", "an array",  "an object"};
    return names.at(static_cast<std::size_t>(kind));
}

json_kind json_view::kind() const {
    switch (text_.front()) {
        case 'n':
            return json_kind::null;
        case 't':
        case 'f':
            return json_kind::boolean;
        case '"':
            return json_kind::string;
        case '[':
            return json_kind::array;
        case '{':
            return json_kind::object;
        default:
            return json_kind::number;
    }
}

std::string json_view::to_text() const {
    if (!is(json_kind::string)) {
        return std::string(text_);
    }
    if (text_.find('\\') == std::string_view::npos) {
        return std::string(inside(text_));
    }
    return std::string(boost::json::parse(text_).get_string());
}

bool json_view::equals(std::string_view characters) const {
    if (!is(json_kind::string)) {
        return false;
    }
    // An escape is longer than the character that it stands for.
    const auto written = inside(text_);
    if (written.size() < characters.size()) {
        return false;
    }
    const bool escaped = written.find('\\') != std::string_view::npos;
    return escaped ? to_text() == characters : written == characters;
}

std::optional<std::int64_t> json_view::to_integer() const {
    return parse_integer(text_);
}

std::optional<double> json_view::to_double() const {
    if (!is(json_kind::number)) {
        return std::nullopt;
    }
    // Unlike std::from_chars, Abseil's also gives the nearest value when out of range.
    double value = 0;
    absl::from_chars(text_.begin(), text_.end(), value);
    return value;
}

std::size_t json_view::depth() const {
    std::size_t deepest = 0;
    for (std::size_t at = 0, open = 0; at < text_.size();) {
        const char c = text_[at];
        at = c == '"' ? end_of_string(text_, at) : at + 1;
        if (c == '{' || c == '[') {
            deepest = std::max(deepest, ++open);
        } else if (c == '}' || c == ']') {
            --open;
        }
    }
    return deepest;
}

std::optional<json_view> json_view::find(std::string_view name) const {
    std::optional<json_view> found;
    if (is(json_kind::object)) {
        for (json_cursor at(*this); const auto child = at.next(name);) {
            found = child->value;
        }
    }
    return found;
}

std::optional<json_view> json_view::find(std::span<const std::string> path) const {
    std::optional<json_view> found = *this;
    for (const auto& name : path) {
        found = found ? found->find(name) : std::nullopt;
    }
    return found;
}

json_cursor::json_cursor(json_view container) : named_(container.is(json_kind::object)) {
    if (named_ || container.is(json_kind::array)) {
        rest_ = inside(container.text());
    }
}

std::optional<json_child> json_cursor::next() {
    if (std::ranges::all_of(rest_, is_separator)) {
        return std::nullopt;
    }
    const auto name = named_ ? take_value() : json_view("\"\"");
    return json_child{.name = name, .value = take_value()};
}

std::optional<json_child> json_cursor::next(std::string_view name) {
    // Searching the text is many times faster than walking it, and mostly shows no need to.
    if (!name.empty() && !may_hold(rest_, name)) {
        return std::nullopt;
    }
    auto child = next();
    while (child && !child->name.equals(name)) {
        child = next();
    }
    return child;
}

json_view json_cursor::take_value() {
    while (is_separator(rest_.front())) {
        rest_.remove_prefix(1);
    }
    const json_view value(rest_.substr(0, length_of_value(rest_)));
    rest_.remove_prefix(value.text().size());
    return value;
}

}  // namespace penstock
