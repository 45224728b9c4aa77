#include "context/providers/dialect.hpp"

#include <set>

#include <fmt/format.h>

#include "context/ngsi/syntax.hpp"
#include "context/ngsi/v1_elements.hpp"
#include "context/providers/registration_json.hpp"
#include "context/providers/v1_offers.hpp"
#include "record/json_check.hpp"
#include "record/text.hpp"

namespace penstock::context {
namespace {

/// What a provider gives unless it is asked for more.
constexpr std::size_t usual_page = 20;

/// After a URL without a path, Orion sends two slashes, and IoT agents take nothing else there.
provider_call call_to(const provider& to, std::string_view operation, std::string body) {
    std::string_view base = to.url;
    base.remove_suffix(base.ends_with('/') ? 1 : 0);
    const bool has_path = std::ranges::count(base, '/') > 2;
    return {fmt::format("{}{}{}", base, has_path ? "/" : "//", operation), to.service_path,
            std::move(body)};
}

/// An attribute without its metadata, or a metadatum. Unlike a request it may have any names and
/// values: an IoT agent gives an empty text for a date that it lacks.
template <typename Item>
Item read_item(json_child source) {
    const members given(source.value, "");
    const auto value = given.find("value").value_or(json_view("null"));
    Item made{source.name.to_text(), given.text("type").value_or(std::string(default_type(value)))};
    const auto date = date_in(made.type, value.text());
    made.value = date ? date_value(*date) : std::string(value.text());
    return made;
}

entity read_answered(json_view source) {
    const members given(source, "");
    entity made{.key = {given.required_text("id"), given.text("type").value_or("")}};
    for (json_cursor at(source); const auto each = at.next();) {
        if (each->name.equals("id") || each->name.equals("type")) {
            continue;
        }
        auto& metadata = made.attributes.emplace_back(read_item<attribute>(*each)).metadata;
        const auto listed = each->value.find("metadata").value_or(json_view("{}"));
        for (json_cursor in(expect(listed, json_kind::object, "metadata"));
             const auto one = in.next();) {
            metadata.push_back(read_item<metadatum>(*one));
        }
        if (metadata.size() > most_metadata) {
            throw bad_input("an attribute has too many metadata");
        }
    }
    return made;
}

struct legacy_answer : provider_answer {
    std::int64_t code = 200;
};

std::int64_t code_in(const members& given, std::string_view name) {
    return parse_integer(given.required_object(name).required("code").to_text()).value_or(0);
}

legacy_answer read_legacy(json_view body) {
    const members given(body, "");
    legacy_answer answer;
    if (given.find("errorCode")) {
        answer.code = code_in(given, "errorCode");
    } else {
        given.required("contextResponses");
    }
    for (const auto& each : given.objects("contextResponses")) {
        const auto code = code_in(each, "statusCode");
        answer.has_failure = answer.has_failure || (code != 200 && code != 404);
        (code == 200 ? answer.done : answer.refused)
            .push_back(
                read_answered(json_view(v1::normalized(each.required_object("contextElement")))));
    }
    return answer;
}

/// The words of `read` are not passed on, as they would quote the body.
template <typename Read>
auto understood(const std::string& body, std::string_view version, Read read) {
    try {
        return read(check_json(body));
    } catch (const bad_input&) {
        throw bad_input(fmt::format("its answer is not {}", version));
    }
}

/// NGSIv1 says with a 404 that there are none.
legacy_answer understood_legacy(const std::string& body, bool may_be_none) {
    auto answer = understood(body, "NGSIv1", read_legacy);
    if (answer.code != 200 && (answer.code != 404 || !may_be_none)) {
        throw bad_input(fmt::format("it answered with the errorCode {}", answer.code));
    }
    return answer;
}

std::string given_json(const given_attribute& given) {
    json_object_writer out;
    if (given.has_type) {
        out.add("type", given.type);
    }
    out.add("value", json_view(given.value));
    json_object_writer metadata;
    for (const auto& each : given.metadata) {
        auto own = json_object_writer().add("type", each.type).add("value", json_view(each.value));
        metadata.add(each.name, json_view(own.finish()));
    }
    if (given.clears_metadata || !given.metadata.empty()) {
        out.add("metadata", json_view(metadata.finish()));
    }
    return out.finish();
}

std::string changed_json(const given_entity& given) {
    json_object_writer out;
    out.add("id", given.id);
    if (!given.type.empty()) {
        out.add("type", given.type);
    }
    for (const auto& each : given.attributes) {
        out.add(each.name, json_view(given_json(each)));
    }
    return out.finish();
}

std::string changed_element_json(const given_entity& given) {
    std::vector<attribute> shown;
    for (const auto& each : given.attributes) {
        shown.emplace_back(each).type = each.has_type ? each.type : "";
    }
    return v1::element_json({given.id, given.type}, shown);
}

}  // namespace

provider_call query_call(const provider& to, const std::vector<entity_name>& entities,
                         const std::vector<std::string>& attributes, std::size_t offset) {
    json_object_writer out;
    out.add("entities",
            json_view(to.is_legacy ? v1::entities_json(entities) : selectors_json(entities)));
    out.add(to.is_legacy ? "attributes" : "attrs", json_view(names_json(attributes)));
    auto made = call_to(to, to.is_legacy ? "queryContext" : "op/query", out.finish());
    if (entities.size() > usual_page || std::ranges::any_of(entities, &entity_name::is_pattern)) {
        made.url += fmt::format("?limit={}&offset={}", provider_page, offset);
    }
    return made;
}

provider_answer read_query_answer(const provider& from, const std::string& body) {
    if (from.is_legacy) {
        return understood_legacy(body, true);
    }
    return understood(body, "NGSIv2", [](json_view list) {
        provider_answer all;
        for (json_cursor at(expect(list, json_kind::array, "it")); const auto each = at.next();) {
            all.done.push_back(read_answered(each->value));
        }
        return all;
    });
}

provider_call update_call(const provider& to, const edit& manner,
                          const std::vector<given_entity>& entities) {
    const bool replaces = manner.kind == action::replace;
    json_object_writer out;
    if (to.is_legacy) {
        out.add("contextElements", json_view(array_of(entities, changed_element_json)));
        out.add("updateAction", replaces ? "REPLACE" : "UPDATE");
        return call_to(to, "updateContext", out.finish());
    }
    out.add("actionType", replaces ? "replace" : "update");
    out.add("entities", json_view(array_of(entities, changed_json)));
    auto made = call_to(to, "op/update", out.finish());
    std::vector<std::string_view> options;
    if (manner.overrides_metadata) {
        options.emplace_back("overrideMetadata");
    }
    if (manner.is_forced) {
        options.emplace_back("forcedUpdate");
    }
    if (!options.empty()) {
        made.url += fmt::format("?options={}", fmt::join(options, ","));
    }
    return made;
}

std::vector<entity> read_update_answer(const provider& from, const std::vector<given_entity>& sent,
                                       const std::string& body) {
    if (!from.is_legacy) {
        return {};
    }
    auto answer = understood_legacy(body, false);
    std::set<std::string> mentioned;
    for (const auto* part : {&answer.done, &answer.refused}) {
        for (const auto& each : *part) {
            mentioned.insert(each.key.id);
        }
    }
    for (const auto& each : sent) {
        if (!mentioned.contains(each.id)) {
            answer.refused.push_back({.key = {each.id}});
        }
    }
    return std::move(answer.refused);
}

}  // namespace penstock::context
