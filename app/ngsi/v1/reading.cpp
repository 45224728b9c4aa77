#include "app/ngsi/v1/reading.hpp"

#include <map>

#include <fmt/format.h>

#include "context/ngsi/syntax.hpp"
#include "context/ngsi/v1_elements.hpp"
#include "platform/http/url.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock::ngsi::v1 {
namespace {

using namespace context;
using context::v1::read_flag;

constexpr std::int64_t day = 86'400;
constexpr std::int64_t longest_duration = day * 365 * 1000;

struct unit {
    char letter;
    std::int64_t seconds;
};

/// Takes from `text` the numbers that have these units, in their order.
std::int64_t take_units(std::string_view& text, std::initializer_list<unit> units) {
    std::int64_t total = 0;
    for (const auto& each : units) {
        const auto end = text.find_first_not_of("0123456789");
        if (end > 0 && end <= 10 && text[end] == each.letter) {
            total += parse_integer(text.substr(0, end)).value_or(0) * each.seconds;
            text.remove_prefix(end + 1);
        }
    }
    return total;
}

std::optional<std::int64_t> parse_duration(std::string_view text) {
    if (!text.starts_with('P') || text.ends_with('P') || text.ends_with('T')) {
        return std::nullopt;
    }
    text.remove_prefix(1);
    auto total = take_units(text, {{'Y', 365 * day}, {'M', 30 * day}, {'W', 7 * day}, {'D', day}});
    if (text.starts_with('T')) {
        text.remove_prefix(1);
        total += take_units(text, {{'H', 3600}, {'M', 60}, {'S', 1}});
    }
    return text.empty() && total <= longest_duration ? std::optional(total) : std::nullopt;
}

/// The parts of an expression, by their names.
using parts = std::map<std::string, std::string>;

std::string point_in(const members& given, std::string_view latitude, std::string_view longitude) {
    return given.required(latitude).to_text() + "," + given.required(longitude).to_text();
}

parts read_area(const members& value) {
    if (const auto circle = value.object("circle")) {
        const auto* bound = read_flag(*circle, "inverted") ? "minDistance" : "maxDistance";
        return {{"georel", fmt::format("near;{}:{}", bound, circle->required("radius").to_text())},
                {"geometry", "point"},
                {"coords", point_in(*circle, "centerLatitude", "centerLongitude")}};
    }
    const auto polygon = value.required_object("polygon");
    std::vector<std::string> corners;
    for (const auto& each : polygon.required_objects("vertices")) {
        corners.push_back(point_in(each, "latitude", "longitude"));
    }
    if (corners.back() != corners.front()) {
        corners.push_back(corners.front());
    }
    return {{"georel", read_flag(polygon, "inverted") ? "disjoint" : "coveredBy"},
            {"geometry", "polygon"},
            {"coords", fmt::to_string(fmt::join(corners, ";"))}};
}

/// The elements of an array with semicolons between them, and those of an inner one with commas.
std::string joined(json_view value, char separator = ';') {
    if (!value.is(json_kind::array)) {
        return value.to_text();
    }
    std::string text;
    for (json_cursor at(value); const auto each = at.next();) {
        text += (text.empty() ? "" : std::string(1, separator)) + joined(each->value, ',');
    }
    return text;
}

parts read_scope(const members& scope) {
    const auto type = scope.required_text("type");
    if (type == "FIWARE::StringQuery" || type == "FIWARE::StringQuery::Metadata") {
        return {{type.ends_with("Metadata") ? "mq" : "q", scope.required_text("value")}};
    }
    if (type == "FIWARE::Location") {
        return read_area(scope.required_object("value"));
    }
    if (type == "FIWARE::Location::NGSIv2") {
        const auto value = scope.required_object("value");
        return {{"georel", joined(value.required("georel"))},
                {"geometry", value.required_text("geometry")},
                {"coords", joined(value.required("coords"))}};
    }
    // Every entity that Penstock makes has a type.
    if (type == "FIWARE::Filter::Existence" && scope.required_text("value") == "entity::type") {
        return {};
    }
    scope.refuse("type", fmt::format("`{}` is not supported", excerpt(type)));
}

}  // namespace

std::optional<std::int64_t> read_seconds(const members& given, std::string_view name) {
    const auto text = given.text(name).value_or("");
    const auto seconds = parse_duration(text);
    if (!seconds && !text.empty()) {
        given.refuse(name, fmt::format("must be an ISO 8601 duration such as P1M or PT5S, in whole "
                                       "numbers and up to 1000 years, not `{}`",
                                       excerpt(text)));
    }
    return seconds;
}

lifetime read_lifetime(const members& given) {
    const auto seconds = read_seconds(given, "duration");
    // Times are stored in whole seconds, and it should not end early.
    const auto start = unique_now() / one_second + (seconds == 0 ? 0 : 1);
    return {seconds ? given.required_text("duration") : "PT24H",
            (start + seconds.value_or(day)) * one_second};
}

std::string read_reference(const members& given) {
    const auto text = given.required_text("reference");
    auto url = text.find("://") == std::string::npos ? "http://" + text : text;
    check_text(url, "reference", "=");
    try {
        http::url::parse(url);
    } catch (const bad_input& fault) {
        throw bad_input(fmt::format("reference: {}", fault.what()));
    }
    return url;
}

std::optional<std::string> read_restriction(const members& given) {
    if (!given.find("restriction")) {
        return std::nullopt;
    }
    parts all;
    for (const auto& scope : given.required_object("restriction").objects("scopes")) {
        for (const auto& [name, text] : read_scope(scope)) {
            auto& held = all[name];
            if (!held.empty() && name != "q" && name != "mq") {
                scope.refuse("value", "is a second area, and there may be only one");
            }
            held += (held.empty() ? "" : ";") + text;
        }
    }
    json_object_writer out;
    for (const auto& [name, text] : all) {
        out.add(name, text);
    }
    return all.empty() ? std::nullopt : std::optional(out.finish());
}

}  // namespace penstock::ngsi::v1
