#include "context/providers/v1_offers.hpp"

#include "context/ngsi/syntax.hpp"
#include "context/ngsi/v1_elements.hpp"

namespace penstock::context::v1 {
namespace {

/// Empty if it is missing.
std::string read_type(const members& given) {
    auto type = given.text("type").value_or("");
    if (!type.empty()) {
        check_identifier(type, given.path_of("type"));
    }
    return type;
}

entity_name read_name(const members& given) {
    entity_name name{given.required_text("id"), read_flag(given, "isPattern"), read_type(given)};
    if (name.is_pattern && !name.id.empty()) {
        static_cast<void>(name.as_selector());
    } else {
        check_identifier(name.id, given.path_of("id"));
    }
    return name;
}

std::string offer_json(const offer& subject) {
    const auto attribute_json = [](const offered_attribute& each) {
        return json_object_writer()
            .add("name", each.name)
            .add("type", each.type)
            .add("isDomain", "false")
            .finish();
    };
    json_object_writer out;
    out.add("entities", json_view(entities_json(subject.entities)));
    if (!subject.attributes.empty()) {
        out.add("attributes", json_view(array_of(subject.attributes, attribute_json)));
    }
    out.add("providingApplication", subject.url);
    return json_object_writer().add("contextRegistration", json_view(out.finish())).finish();
}

}  // namespace

std::vector<entity_name> read_entities(const members& given) {
    std::vector<entity_name> names;
    std::ranges::transform(given.required_objects("entities"), std::back_inserter(names),
                           read_name);
    return names;
}

std::string entities_json(const std::vector<entity_name>& names) {
    return array_of(names, [](const entity_name& each) {
        return json_object_writer()
            .add("type", each.type)
            .add("isPattern", each.is_pattern ? "true" : "false")
            .add("id", each.id)
            .finish();
    });
}

offer read_offer(const members& given) {
    offer made{.entities = read_entities(given),
               .url = given.required_text("providingApplication")};
    check_provider_url(made.url, given.path_of("providingApplication"));
    for (const auto& each : given.objects("attributes")) {
        if (read_flag(each, "isDomain")) {
            each.refuse("isDomain", "must be false, as there are no domain attributes");
        }
        made.attributes.push_back(
            {read_identifier(each.required("name"), each.path_of("name")), read_type(each)});
    }
    return made;
}

std::string offers_json(std::span<const offer> offers) {
    return array_of(offers, offer_json);
}

}  // namespace penstock::context::v1
