#include "app/manual/value_schema.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include <absl/strings/str_split.h>
#include <boost/json/parse.hpp>

#include "platform/options/option_types.hpp"

namespace penstock::manual {
namespace {

namespace json = boost::json;

constexpr std::string_view list_prefix = "list of ";
constexpr std::string_view map_prefix = "map of ";

/// YAML takes `007` or `no` for another type, where Penstock keeps the text.
constexpr std::string_view any_scalar = R"({"type": ["string", "number", "boolean"]})";

/// The types whose values are not simply any text.
const std::map<std::string_view, std::string_view> strict_types{
    {"true or false", R"({"enum": [true, false, "yes", "no", "on", "off"]})"},
    {"whole number", R"({"type": ["integer", "string"], "minimum": 0, "pattern": "^[0-9]+$"})"},
    {"whole number above 0",
     R"({"type": ["integer", "string"], "minimum": 1, "pattern": "^[0-9]+$"})"},
    {"duration", R"x({"anyOf": [{"enum": [0, "0"]},
        {"type": "string", "pattern": "^[0-9.]+ *([mM][sS]|[smhdSMHD])$"}]})x"},
    {"size", R"({"type": "string", "pattern": "^[0-9.]+ *([KMGkmg][iI]?)?[Bb]$"})"},
    {"size or off", R"({"anyOf": [{"enum": ["off", false]},
        {"type": "string", "pattern": "^[0-9.]+ *([KMGkmg][iI]?)?[Bb]$"}]})"},
    {"dead_letter, error, pass or {topic: NAME}", R"({"anyOf": [
        {"enum": ["dead_letter", "error", "pass"]},
        {"type": "object", "properties": {"topic": {}}, "required": ["topic"],
         "additionalProperties": false}]})"},
    {"C:S:M", R"({"type": ["string", "number", "object"], "additionalProperties": false,
        "properties": {"coefficient": {}, "step": {}, "max_wait": {}}})"}};

const std::vector<std::string_view> text_types{
    "text",       "name",         "attribute path",     "condition",
    "URL",        "HOST:PORT",    "encoding",           "rate",
    "percentage", "path pattern", "regular expression", "place in a message",
    "Lua"};

json::object or_variable(const json::object& strict) {
    return any_of({strict, {{"type", "string"}, {"pattern", R"(\$\{)"}}});
}

}  // namespace

json::object any_of(std::initializer_list<json::object> choices) {
    return {{"anyOf", json::array(choices.begin(), choices.end())}};
}

json::object list_of(const json::object& item) {
    return {{"type", json::array{"array", "null"}}, {"items", item}};
}

json::object map_of(const json::object& value) {
    return {{"type", json::array{"object", "null"}}, {"additionalProperties", value}};
}

json::object defined(std::string_view name) {
    return {{"$ref", "#/definitions/" + std::string(name)}};
}

json::object value_schema(std::string_view type) {
    if (const auto known = strict_types.find(type); known != strict_types.end()) {
        return or_variable(json::parse(known->second).as_object());
    }
    if (std::ranges::count(text_types, type) > 0) {
        return json::parse(any_scalar).as_object();
    }
    if (type.starts_with(list_prefix)) {
        const auto item = value_schema(type.substr(list_prefix.size()));
        return any_of({list_of(item), item});
    }
    if (const auto to = type.rfind(" to ");
        type.starts_with(map_prefix) && to != std::string::npos) {
        return map_of(value_schema(type.substr(to + 4)));
    }
    const std::vector<std::string> choices = absl::StrSplit(std::string(type), " or ");
    if (choices.size() > 1 && std::ranges::all_of(choices, plain_name::allows)) {
        return or_variable({{"enum", json::array(choices.begin(), choices.end())}});
    }
    return {};
}

}  // namespace penstock::manual
