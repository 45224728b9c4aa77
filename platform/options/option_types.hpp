#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "platform/options/node.hpp"

namespace penstock {

class condition;
class field_path;

/// How an option of type T is read and documented. Specialise it for a type of your own:
///
///     static std::string name();            for the documentation
///     static T read(const node&);           throws config_error, or bad_input with just the cause
///     static std::string show(const T&);    a default as it is written; empty if there is none
template <typename T>
struct option_type;

/// A number of bytes, written with a unit: `512KB`, `10MiB`.
struct byte_size {
    std::size_t count = 0;
};

/// A name for a topic, an index or the like: letters, digits, `.`, `_` and `-`. It is safe as a
/// Kafka topic and as a file name.
struct plain_name {
    std::string text;

    static bool allows(std::string_view text);
};

/// Any YAML value, as JSON text. A plain scalar that is a JSON number, `true`, `false` or `null`
/// is that; every other scalar is a string.
struct json_literal {
    std::string text;
};

/// A map, in the order written.
template <typename Key, typename Value>
using option_map = std::vector<std::pair<Key, Value>>;

#define PENSTOCK_OPTION_TYPE(type, description)           \
    template <>                                           \
    struct option_type<type> {                            \
        using value_type = type;                          \
        static std::string name() {                       \
            return description;                           \
        }                                                 \
        static value_type read(const node& source);       \
        static std::string show(const value_type& value); \
    }

PENSTOCK_OPTION_TYPE(std::string, "text");
PENSTOCK_OPTION_TYPE(bool, "true or false");
PENSTOCK_OPTION_TYPE(std::size_t, "whole number above 0");
PENSTOCK_OPTION_TYPE(std::chrono::milliseconds, "duration");
PENSTOCK_OPTION_TYPE(byte_size, "size");
PENSTOCK_OPTION_TYPE(plain_name, "name");
PENSTOCK_OPTION_TYPE(json_literal, "any value");
PENSTOCK_OPTION_TYPE(field_path, "attribute path");
PENSTOCK_OPTION_TYPE(condition, "condition");

/// Leaves a part unread, for its owner to read later.
PENSTOCK_OPTION_TYPE(node, "section");

template <typename T>
T read_option(const node& source);

/// Which of `choices` the value is. Throws config_error, with a suggestion.
std::size_t read_choice(const node& source, const std::vector<std::string>& choices);

/// Specialise it to use an enum as an option, with `static std::vector<std::string> names()` in
/// the order of the enumerators.
template <typename Enum>
struct choices_of {};

template <typename Enum>
    requires requires { choices_of<Enum>::names(); }
struct option_type<Enum> {
    static std::string name() {
        std::string joined;
        for (const auto& each : choices_of<Enum>::names()) {
            joined += (joined.empty() ? "" : " or ") + each;
        }
        return joined;
    }
    static Enum read(const node& source) {
        return static_cast<Enum>(read_choice(source, choices_of<Enum>::names()));
    }
    static std::string show(Enum value) {
        return choices_of<Enum>::names().at(static_cast<std::size_t>(value));
    }
};

template <typename T>
struct option_type<std::optional<T>> {
    static std::string name() { return option_type<T>::name(); }
    static std::optional<T> read(const node& source) { return read_option<T>(source); }
    static std::string show(const std::optional<T>& value) {
        return value ? option_type<T>::show(*value) : "";
    }
};

/// A list. A single value stands for a list of one.
template <typename T>
struct option_type<std::vector<T>> {
    static std::string name() { return "list of " + option_type<T>::name(); }

    static std::vector<T> read(const node& source) {
        if (source.type == node::kind::scalar) {
            return {read_option<T>(source)};
        }
        std::vector<T> values;
        for (const auto& item : source.expect(node::kind::list).items) {
            values.push_back(read_option<T>(item));
        }
        return values;
    }

    static std::string show(const std::vector<T>& values) {
        std::string shown;
        for (const auto& each : values) {
            shown += (shown.empty() ? "[" : ", ") + option_type<T>::show(each);
        }
        return shown.empty() ? shown : shown + "]";
    }
};

template <typename Key, typename Value>
struct option_type<option_map<Key, Value>> {
    static std::string name() {
        return "map of " + option_type<Key>::name() + " to " + option_type<Value>::name();
    }

    static option_map<Key, Value> read(const node& source) {
        option_map<Key, Value> values;
        for (const auto& entry : source.expect(node::kind::map).entries) {
            auto key = read_option<Key>(entry.key_node());
            values.emplace_back(std::move(key), read_option<Value>(entry.value));
        }
        return values;
    }

    static std::string show(const option_map<Key, Value>& /*values*/) { return ""; }
};

/// Rethrows the exception in flight; a bad_input becomes a config_error at `where`.
[[noreturn]] void rethrow_at(const location& where);

template <typename T>
T read_option(const node& source) {
    try {
        return option_type<T>::read(source);
    } catch (...) {
        rethrow_at(source.where);
    }
}

}  // namespace penstock
