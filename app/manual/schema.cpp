#include "app/manual/schema.hpp"

#include <algorithm>
#include <map>

#include <boost/json/serialize.hpp>
#include <fmt/core.h>

#include "app/manual/catalogue.hpp"
#include "app/manual/commands.hpp"
#include "app/manual/value_schema.hpp"

namespace penstock {
namespace manual {
namespace {

namespace json = boost::json;

json::object closed(json::object properties) {
    return {{"type", json::array{"object", "null"}},
            {"properties", std::move(properties)},
            {"additionalProperties", false}};
}

/// One of several kinds: its name, or a map from its name to its options.
json::object selection(json::array bare_names, json::object options_by_name) {
    auto with_options = closed(std::move(options_by_name));
    with_options["type"] = "object";
    with_options["minProperties"] = with_options["maxProperties"] = 1;
    return any_of({{{"enum", std::move(bare_names)}}, with_options});
}

json::object embedded_or(const std::string& server) {
    return selection({"embedded"}, {{"embedded", closed({})}, {server, defined(server)}});
}

/// What an option of the type `section` holds. Its key tells, and for one key its owner too.
json::object section_schema(std::string_view owner, const std::string& key) {
    const auto text = value_schema("text");
    if (key == "tls") {
        return owner == "top" ? any_of({defined("server_tls"), {{"type", "null"}}})
                              : closed({{"ca", text}, {"certificate", text}, {"key", text}});
    }
    const std::map<std::string_view, json::object> composed{
        {"tokens", list_of(defined("token"))},
        {"queue", embedded_or("kafka")},
        {"store", embedded_or("mongodb")},
        {"agents", map_of(defined("agent"))},
        {"router", list_of(defined("rule"))},
        {"pipelines", map_of(defined("pipeline"))},
        {"stages", list_of(defined("stage"))},
        {"cache", any_of({value_schema("true or false"), defined("cache")})}};
    if (const auto found = composed.find(key); found != composed.end()) {
        return found->second;
    }
    const auto all = sections();
    return std::ranges::count(all, key, &section::name) > 0 ? defined(key) : json::object();
}

json::object schema_of(std::string_view owner, const option_info& option) {
    return option.type == "section" ? section_schema(owner, option.key) : value_schema(option.type);
}

/// In draft 7, nothing counts beside a reference.
json::object described(json::object schema, const std::string& description) {
    auto own = schema.contains("$ref") ? json::object{{"allOf", json::array{json::value(schema)}}}
                                       : std::move(schema);
    own["description"] = description;
    return own;
}

json::object options_schema(const section& subject) {
    json::object properties;
    json::array required;
    for (const auto& each : subject.options) {
        const auto fallback = each.fallback.empty() ? "" : " By default " + each.fallback + ".";
        properties[each.key] = described(schema_of(subject.name, each), each.doc + fallback);
        if (each.required) {
            required.emplace_back(each.key);
        }
    }
    auto whole = closed(std::move(properties));
    if (!required.empty()) {
        whole["type"] = "object";
        whole["required"] = std::move(required);
    }
    if (!subject.has_short_form || subject.options.empty()) {
        return whole;
    }
    const json::object no_map{{"type", json::array{"string", "number", "boolean", "array"}}};
    const auto first = schema_of(subject.name, subject.options.front());
    return any_of({whole, {{"allOf", json::array{no_map, first}}}});
}

/// Each is a list of stages, or a pipeline without its source.
json::object branches_schema(const component_info& branch, section pipeline) {
    std::erase_if(pipeline.options, [](const option_info& each) {
        return each.key == "from" || each.key == "format" || each.key == "stages";
    });
    pipeline.options.insert(pipeline.options.begin(), branch.options.begin(), branch.options.end());
    pipeline.has_short_form = true;
    return map_of(options_schema(pipeline));
}

json::object components_schema(bool of_agents, const std::vector<section>& all) {
    const auto& pipeline = *std::ranges::find(all, "pipeline", &section::name);
    json::array bare_names;
    json::object options_by_name;
    for (const auto& each : components()) {
        if (each.is_agent != of_agents) {
            continue;
        }
        const auto& info = each.info;
        const section own{info.name, "", each.all_options(), !info.options.empty()};
        options_by_name[info.name] =
            described(info.name == "branch" ? branches_schema(info, pipeline) : options_schema(own),
                      info.summary);
        if (std::ranges::none_of(info.options, &option_info::required)) {
            bare_names.emplace_back(info.name);
        }
    }
    return selection(std::move(bare_names), std::move(options_by_name));
}

}  // namespace

std::string schema_json() {
    const auto all = sections();
    json::object root;
    json::object definitions{{"stage", components_schema(false, all)},
                             {"agent", components_schema(true, all)}};
    for (const auto& each : all) {
        if (each.name == "top") {
            root = options_schema(each);
        } else if (each.name != "step") {
            definitions[each.name] = options_schema(each);
        }
    }
    root["$schema"] = "http://json-schema.org/draft-07/schema#";
    root["title"] = "A configuration of Penstock " PENSTOCK_VERSION;
    root["definitions"] = std::move(definitions);
    return json::serialize(root);
}

}  // namespace manual

exit_code commands::schema() {
    fmt::print("{}\n", manual::schema_json());
    return exit_code::success;
}

}  // namespace penstock
