#include "context/providers/registration_json.hpp"

#include "context/ngsi/members.hpp"
#include "record/json_edit.hpp"
#include "record/timestamp.hpp"

namespace penstock::context {
namespace {

entity_name read_name(const members& given) {
    if (given.find("typePattern")) {
        given.refuse("typePattern", "is not supported in a registration; leave the type out");
    }
    const auto read = selector::read(given.source());
    const bool is_pattern = read.id.names.empty();
    if (is_pattern && read.id.regex_text != any_id) {
        given.refuse("idPattern", "can only be .* in a registration");
    }
    return {.id = is_pattern ? read.id.regex_text : read.id.names.front(),
            .is_pattern = is_pattern,
            .type = read.type.names.empty() ? "" : read.type.names.front()};
}

offer read_offer(const members& provided, const members& provider) {
    offer made;
    std::ranges::transform(provided.required_objects("entities"), std::back_inserter(made.entities),
                           read_name);
    for (auto& name : provided.names("attrs")) {
        made.attributes.push_back({.name = std::move(name)});
    }
    const auto http = provider.required_object("http");
    made.url = http.required_text("url");
    check_provider_url(made.url, http.path_of("url"));
    return made;
}

std::string provided_json(const offer& first) {
    std::vector<std::string> names;
    std::ranges::transform(first.attributes, std::back_inserter(names), &offered_attribute::name);
    return json_object_writer()
        .add("entities", json_view(selectors_json(first.entities)))
        .add("attrs", json_view(names_json(names)))
        .finish();
}

std::string provider_json(const registration& subject, const offer& first) {
    return json_object_writer()
        .add("http", json_view(json_object_writer().add("url", first.url).finish()))
        .add("supportedForwardingMode",
             forwarding_mode_names.at(static_cast<std::size_t>(subject.mode)))
        .add("legacyForwarding", flag_json(subject.is_legacy))
        .finish();
}

std::string forwarding_json(const activity& seen) {
    json_object_writer out;
    out.add("timesSent", seen.sent);
    for (const auto& [name, at] : {std::pair("lastForwarding", seen.last_notification),
                                   std::pair("lastSuccess", seen.last_success),
                                   std::pair("lastFailure", seen.last_failure)}) {
        if (at != 0) {
            out.add(name, format_timestamp(at));
        }
    }
    return out.finish();
}

}  // namespace

registration read_registration(json_view body) {
    constexpr auto statuses = std::to_array<std::string_view>({"active", "inactive"});
    const members given(body, "");
    const auto provider = given.required_object("provider");
    registration made{
        .description = given.description(),
        .offers = {read_offer(given.required_object("dataProvided"), provider)},
        .is_active = given.choice("status", statuses) != "inactive",
        .mode = forwarding_mode_named(
            provider.choice("supportedForwardingMode", forwarding_mode_names).value_or("")),
        .is_legacy = provider.flag("legacyForwarding", false)};
    if (const auto end = given.date("expires")) {
        made.expires = *end / one_second * one_second;
    }
    return made;
}

std::string registration_json(const registration& subject, instant now) {
    const auto first = subject.offers.empty() ? offer() : subject.offers.front();
    json_object_writer out;
    out.add("id", subject.key.id);
    if (!subject.description.empty()) {
        out.add("description", subject.description);
    }
    out.add("dataProvided", json_view(provided_json(first)));
    out.add("provider", json_view(provider_json(subject, first)));
    if (subject.expires) {
        out.add("expires", format_timestamp(*subject.expires));
    }
    const auto* status = subject.is_active ? "active" : "inactive";
    out.add("status", subject.has_expired(now) ? "expired" : status);
    if (subject.activity.sent > 0) {
        out.add("forwardingInformation", json_view(forwarding_json(subject.activity)));
    }
    return out.finish();
}

std::string selectors_json(const std::vector<entity_name>& names) {
    return array_of(names, [](const entity_name& each) {
        json_object_writer out;
        out.add(each.is_pattern ? "idPattern" : "id", each.id);
        return (each.type.empty() ? out : out.add("type", each.type)).finish();
    });
}

}  // namespace penstock::context
