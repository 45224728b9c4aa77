#include "context/ngsi/v1_elements.hpp"

#include <map>

#include <fmt/core.h>

#include "context/model/geo.hpp"
#include "record/text.hpp"

namespace penstock::context::v1 {
namespace {

std::string_view phrase_of(int code) {
    static const std::map<int, std::string_view> phrases{
        {200, "OK"},
        {401, "Unauthorized"},
        {403, "Forbidden"},
        {404, "No context element found"},
        {405, "Method Not Allowed"},
        {406, "Not Acceptable"},
        {409, "Too Many Results"},
        {411, "Content Length Required"},
        {413, "Request Entity Too Large"},
        {415, "Unsupported Media Type"},
        {472, "request parameter is invalid/not allowed"},
        {500, "Internal Server Error"},
        {503, "Service Unavailable"},
        {508, "Loop Detected"}};
    const auto found = phrases.find(code);
    return found == phrases.end() ? "Bad Request" : found->second;
}

/// The type and the value of an attribute or a metadatum.
json_object_writer read_typed(const members& given) {
    json_object_writer out;
    if (const auto type = given.text("type").value_or(""); !type.empty()) {
        out.add("type", type);
    }
    if (const auto value = given.find("value")) {
        out.add("value", *value);
    }
    return out;
}

std::string read_attribute(const members& given) {
    auto out = read_typed(given);
    json_object_writer metadata;
    for (const auto& each : given.objects("metadatas")) {
        metadata.add(each.required_text("name"), json_view(read_typed(each).finish()));
    }
    // To NGSIv2, an empty object would mean that they are to be removed.
    const auto listed = metadata.finish();
    return (listed == "{}" ? out : out.add("metadata", json_view(listed))).finish();
}

std::string metadatum_json(const metadatum& shown) {
    return json_object_writer()
        .add("name", shown.name)
        .add("type", shown.type)
        .add("value", json_view(shown.value))
        .finish();
}

std::string attribute_json(json_object_writer out, const attribute& shown) {
    out.add("type", shown.type).add("value", json_view(geo::shown_value(shown)));
    if (!shown.metadata.empty()) {
        out.add("metadatas", json_view(array_of(shown.metadata, metadatum_json)));
    }
    return out.finish();
}

std::string attributes_json(const std::vector<attribute>& shown, bool as_object) {
    if (!as_object) {
        return array_of(shown, [](const attribute& each) {
            return attribute_json(json_object_writer().add("name", each.name), each);
        });
    }
    json_object_writer out;
    for (const auto& each : shown) {
        out.add(each.name, json_view(attribute_json({}, each)));
    }
    return out.finish();
}

}  // namespace

bool read_flag(const members& given, std::string_view name) {
    const auto text = given.find(name).value_or(json_view("false")).to_text();
    if (text != "true" && text != "false" && !text.empty()) {
        given.refuse(name, fmt::format("must be true or false, not `{}`", excerpt(text)));
    }
    return text == "true";
}

std::string normalized(const members& element) {
    if (read_flag(element, "isPattern")) {
        element.refuse("isPattern", "must be false here");
    }
    json_object_writer out;
    out.add("id", element.required_text("id"));
    if (const auto type = element.text("type").value_or(""); !type.empty()) {
        out.add("type", type);
    }
    for (const auto& each : element.objects("attributes")) {
        const auto name = each.required_text("name");
        if (name == "id" || name == "type") {
            each.refuse("name", fmt::format("cannot be `{}`", name));
        }
        out.add(name, json_view(read_attribute(each)));
    }
    return out.finish();
}

std::string status_json(int code, std::string_view details, std::string_view phrase) {
    json_object_writer out;
    out.add("code", std::to_string(code));
    out.add("reasonPhrase", phrase.empty() ? phrase_of(code) : phrase);
    return (details.empty() ? out : out.add("details", excerpt(details, 2000))).finish();
}

std::string element_json(const entity_key& key, const std::vector<attribute>& shown,
                         bool as_object) {
    json_object_writer out;
    out.add("type", key.type).add("isPattern", "false").add("id", key.id);
    if (!shown.empty()) {
        out.add("attributes", json_view(attributes_json(shown, as_object)));
    }
    return out.finish();
}

std::string response_json(std::string_view element, std::string_view status) {
    return fmt::format(R"({{"contextElement":{},"statusCode":{}}})", element, status);
}

std::string notification_json(const std::string& subscription, const entity_key& key,
                              const std::vector<attribute>& shown) {
    return fmt::format(
        R"({{"subscriptionId":{},"originator":"localhost","contextResponses":[{}]}})",
        json_string(subscription), response_json(element_json(key, shown)));
}

}  // namespace penstock::context::v1
