#include <memory>

#include <fmt/format.h>

#include "context/broker.hpp"
#include "context/ngsi/correlator.hpp"
#include "context/ngsi/syntax.hpp"
#include "pipeline/plan.hpp"
#include "record/json_edit.hpp"

namespace penstock::stages {
namespace {

enum class put_action : std::uint8_t { replace, append, append_strict, update, erase };

}  // namespace
}  // namespace penstock::stages

template <>
struct penstock::choices_of<penstock::stages::put_action> {
    static std::vector<std::string> names() {
        return {"replace", "append", "appendStrict", "update", "delete"};
    }
};

namespace penstock::stages {
namespace {

using context::action;
using context::entity_request;
using context::entity_result;

struct update_options {
    static constexpr bool uses_store = true;

    std::string type{context::default_entity_type};
    std::string tenant;
    std::string service_path = "/";
    put_action action = put_action::replace;
    context::format format = context::format::key_values;
    option_map<std::string, std::string> types;

    void check() const {
        context::check_identifier(type, "the type");
        context::read_tenant(tenant);
        if (context::read_service_paths(service_path).size() > 1 ||
            service_path.find('#') != std::string::npos) {
            throw bad_input("an entity has one service path, without #");
        }
        for (const auto& each : types) {
            context::check_identifier(each.second, "the type of " + each.first);
        }
    }
};

/// Where a stage's entities are.
struct shelf {
    std::string tenant;
    std::string service_path;
    std::string type;
};

/// Turns the result of a record's request into its outcome and its annotation.
outcome conclude(record& item, const entity_result& result, const shelf& place, action kind) {
    const bool removes = kind == action::erase || kind == action::erase_attributes;
    if (!result.verdict.ok()) {
        return result.verdict;
    }
    if (result.is_absent && !removes) {
        return outcome::failed(R"(the entity does not exist, and the action is "update")");
    }
    if (result.is_void && !removes) {
        return outcome::failed(fmt::format("the entity {} its attributes: {}",
                                           kind == action::update ? "has none of" : "already has",
                                           fmt::join(result.refused, ", ")));
    }
    if (!result.report.empty()) {
        const auto where = json_object_writer()
                               .add("tenant", place.tenant)
                               .add("service_path", place.service_path)
                               .add("type", place.type)
                               .finish();
        const auto change = json_merge(json_view(result.report), json_view(where));
        item.annotations = json_object::trusted(json_set(
            item.annotations.view(), std::vector<std::string>{"change"}, json_view(change)));
    }
    return {};
}

/// Applies each record to the entity with its id.
class update_stage final : public fenced_target {
public:
    update_stage(update_options options, stage_context& surroundings)
        : options_(std::move(options)),
          place_{context::read_tenant(options_.tenant),
                 context::read_service_paths(options_.service_path).front(), options_.type},
          broker_(*surroundings.broker),
          writer_(surroundings.pipeline->name) {
        const std::span steps(surroundings.pipeline->steps);
        const auto earlier =
            std::ranges::count(steps.first(surroundings.step), "update", &step_plan::name);
        writer_ += earlier > 0 ? fmt::format("#{}", earlier) : "";
        const auto later = steps.subspan(surroundings.step + 1);
        if (const auto notify = std::ranges::find(later, "notify", &step_plan::name);
            notify != later.end()) {
            // A further `update` would replace the annotation by which `notify` finds the entity.
            const bool is_last = notify < std::ranges::find(later, "update", &step_plan::name);
            tells_ = is_last ? context::telling::later : context::telling::at_once;
        }
    }

    call_limits limits() const override { return {.batch = 512, .calls = 4}; }

    void start(stage_call call, callback<stage_call> done) override {
        std::vector<entity_request> requests;
        std::vector<std::pair<std::size_t, action>> origins;
        for (std::size_t i = 0; i < call.records.size(); ++i) {
            try {
                requests.push_back(request_for(call.records[i]));
                origins.emplace_back(i, requests.back().edit.kind);
            } catch (const bad_input& fault) {
                call.outcomes[i] = outcome::failed(fault.what());
            }
        }
        broker_.updates().submit(
            place_.tenant, std::move(requests),
            [call = std::move(call), origins = std::move(origins), place = place_,
             done = std::move(done)](const std::vector<entity_result>& results) mutable {
                for (std::size_t i = 0; i < results.size(); ++i) {
                    const auto [at, kind] = origins[i];
                    call.outcomes[at] = conclude(call.records[at], results[i], place, kind);
                }
                done(std::move(call));
            });
    }

private:
    entity_request request_for(const record& item) const {
        entity_request wanted{.key = {item.id, place_.type, place_.service_path},
                              .edit = {.kind = action_for(item)},
                              .tells = tells_,
                              .from = context::provenance{writer_, item.version, item.op},
                              .correlator = context::new_correlator()};
        auto& edit = wanted.edit;
        wanted.may_create = edit.kind != action::update && edit.kind != action::erase &&
                            edit.kind != action::erase_attributes;
        if (edit.kind != action::erase) {
            for (json_cursor at(item.attributes.view()); const auto each = at.next();) {
                add_member(edit, item, *each);
            }
        }
        return wanted;
    }

    action action_for(const record& item) const {
        if (item.op == operation::erase) {
            return action::erase;
        }
        const bool is_plain = options_.format == context::format::key_values;
        const auto for_a_patch = is_plain ? action::merge : action::append;
        switch (options_.action) {
            case put_action::replace:
                return item.op == operation::patch ? for_a_patch : action::replace;
            case put_action::append:
                return item.op == operation::patch ? for_a_patch : action::append;
            case put_action::append_strict:
                return action::append_strict;
            case put_action::update:
                return action::update;
            default:
                return item.attributes.empty() ? action::erase : action::erase_attributes;
        }
    }

    void add_member(context::edit& edit, const record& item, const json_child& member) const {
        auto name = member.name.to_text();
        const bool is_plain = options_.format == context::format::key_values;
        // An entity's JSON has these two names for itself.
        if (name == "id" || name == "type") {
            if (member.value.equals(name == "id" ? item.id : place_.type)) {
                return;
            }
            name.insert(0, "_");
        }
        if (edit.kind == action::erase_attributes ||
            (item.op == operation::patch && member.value.is(json_kind::null))) {
            edit.removed.push_back(std::move(name));
            return;
        }
        auto given = context::read_attribute(std::move(name), member.value,
                                             {.key_values = is_plain, .is_request = false});
        for (const auto& [typed, type] : options_.types) {
            if (typed == given.name && !given.has_type) {
                given.type = type;
                given.value = context::typed_value(type, json_view(given.value),
                                                   fmt::format("the attribute `{}`", typed));
            }
        }
        context::add_attribute(edit.attributes, std::move(given));
    }

    update_options options_;
    shelf place_;
    context::broker& broker_;
    /// Versions compare only within one pipeline, so each stage has its own fence in an entity.
    std::string writer_;
    context::telling tells_ = context::telling::never;
};

}  // namespace

stage_spec update_spec() {
    return describe<update_stage, update_options>(
               "update",
               "Applies each record to the entity with its id, which `/v2` then serves. A delete "
               "removes the entity. It is fenced: it refuses a version older than the last one, "
               "and does not apply that one twice. What changed goes on in the annotation "
               "`change`. Subscribers hear of it only if `notify` follows.")
        .optional("type", &update_options::type, "The type of the entities.")
        .optional("tenant", &update_options::tenant, "Their tenant, as in `Fiware-Service`.")
        .optional("service_path", &update_options::service_path, "Their service path.")
        .optional("action", &update_options::action,
                  "What a put does, as in `/v2/op/update`, except that `replace` creates an "
                  "entity that is missing. Under `replace` and `append`, a patch is merged.")
        .optional("format", &update_options::format,
                  "Whether an attribute of a record is a plain value, or an object with `value`, "
                  "`type` and `metadata`.")
        .optional("types", &update_options::types,
                  "Types for attributes that name none, such as `{modified: DateTime}`.")
        .example("update: {type: Document}");
}

}  // namespace penstock::stages
