#include <fmt/core.h>

#include "app/ngsi/routes.hpp"
#include "context/broker.hpp"
#include "record/json_edit.hpp"
#include "record/text.hpp"

namespace penstock::ngsi {
namespace {

std::string summary_json(json_object_writer out, const context::type_summary& summary,
                         const call& asked) {
    json_object_writer attributes;
    for (const auto& each : summary.attributes) {
        json_array_writer types;
        for (const auto& type : each.types) {
            if (!asked.has_option("noAttrDetail")) {
                types.add(json_view(json_string(type)));
            }
        }
        const auto own = json_object_writer().add("types", json_view(types.finish())).finish();
        attributes.add(each.name, json_view(own));
    }
    return out.add("attrs", json_view(attributes.finish())).add("count", summary.count).finish();
}

}  // namespace

void list_types(const call_ptr& asked) {
    const bool only_names = asked->has_option("values");
    const auto found =
        asked->broker().entities().types(asked->tenant(), {.scopes = asked->scopes(),
                                                           .wants_attributes = !only_names,
                                                           .offset = asked->page().offset,
                                                           .limit = asked->page().limit});
    json_array_writer out;
    for (const auto& each : found.items) {
        out.add(json_view(
            only_names ? json_string(each.type)
                       : summary_json(json_object_writer().add("type", each.type), each, *asked)));
    }
    asked->answer_list(out.finish(), found.total);
}

void get_type(const call_ptr& asked) {
    const auto& type = asked->arguments.front();
    const auto found = asked->broker().entities().types(asked->tenant(),
                                                        {.type = type, .scopes = asked->scopes()});
    if (found.items.empty()) {
        throw asked->not_found(fmt::format("no entity has the type `{}`", excerpt(type)));
    }
    asked->answer_json(summary_json({}, found.items.front(), *asked));
}

}  // namespace penstock::ngsi
