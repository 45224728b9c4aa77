#include "app/ngsi/batch.hpp"

#include <array>
#include <utility>

#include "app/ngsi/submit.hpp"
#include "context/model/geo.hpp"
#include "context/ngsi/syntax.hpp"

namespace penstock::ngsi {

using namespace context;

namespace {

struct action_name {
    std::string_view name;
    std::string_view older_name;
    action kind;
};

constexpr std::array<action_name, 5> batch_actions{
    {{"append", "APPEND", action::append},
     {"appendStrict", "APPEND_STRICT", action::append_strict},
     {"update", "UPDATE", action::update},
     {"replace", "REPLACE", action::replace},
     {"delete", "DELETE", action::erase_attributes}}};

}  // namespace

std::optional<action> action_named(std::string_view name) {
    const auto* const found = std::ranges::find_if(batch_actions, [&](const action_name& each) {
        return name == each.name || name == each.older_name;
    });
    return found == batch_actions.end() ? std::nullopt : std::optional(found->kind);
}

reading reading_of(const call& asked, action kind) {
    return {.key_values = asked.has_option("keyValues"),
            .only_names = kind == action::erase_attributes};
}

entity_request request_for_body(const call& asked, action kind, json_view source) {
    auto wanted = request_from(asked);
    wanted.key.service_path = asked.service_path();
    auto given = read_entity(source, reading_of(asked, kind));
    if (given.id.empty()) {
        throw bad_input("an entity needs an id");
    }
    wanted.key.id = std::move(given.id);
    wanted.key.type = std::move(given.type);
    wanted.edit.kind = kind;
    wanted.edit.attributes = std::move(given.attributes);
    wanted.may_create =
        kind == action::create || kind == action::append || kind == action::append_strict;
    return wanted;
}

std::vector<entity_request> read_batch(const call& asked, action kind, json_view entities) {
    std::vector<entity_request> requests;
    for (json_cursor at(expect(entities, json_kind::array, "the list of entities"));
         const auto each = at.next();) {
        if (each->value.find("idPattern") || each->value.find("typePattern")) {
            throw bad_input("an update cannot have idPattern or typePattern");
        }
        auto& edit = requests.emplace_back(request_for_body(asked, kind, each->value)).edit;
        if (kind == action::erase_attributes) {
            std::ranges::transform(std::exchange(edit.attributes, {}),
                                   std::back_inserter(edit.removed), &attribute::name);
            edit.kind = edit.removed.empty() ? action::erase : kind;
        }
        if (std::ranges::count_if(edit.attributes, geo::is_location) > 1) {
            throw too_many_locations();
        }
        for (const auto& given : edit.attributes) {
            if (!given.is_operation && geo::is_location(given)) {
                static_cast<void>(geo::shape::of(given));
            }
        }
    }
    return requests;
}

}  // namespace penstock::ngsi
