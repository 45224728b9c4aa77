#include "pipeline/admission.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "pipeline/foreign/format.hpp"
#include "platform/queue/attachments/reference.hpp"
#include "record/errors.hpp"
#include "record/format.hpp"
#include "record/record_json.hpp"
#include "router/replay.hpp"

namespace penstock {
namespace {

using refusal = std::unique_ptr<flight::refusal>;

bool has(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

const recourse* pointer_to(const std::optional<recourse>& chosen) {
    return chosen ? &*chosen : nullptr;
}

bool passes(const recourse* remedy) {
    return remedy != nullptr && remedy->action == recourse::kind::pass;
}

refusal refuse(std::string reason, const recourse* remedy) {
    return std::make_unique<flight::refusal>(std::move(reason), passes(remedy) ? nullptr : remedy);
}

/// A later release can read it, so it is no dead letter: the pipeline stops, and leaves it unread.
refusal refuse_newer(std::int64_t format, const pipeline_plan& plan) {
    static const recourse halt{.action = recourse::kind::error};
    const auto place = fmt::format(R"(the message in topic "{}")", plan.topic);
    return refuse(newer_format(place, format).what(), &halt);
}

bool is_unversioned(const record& item, const pipeline_plan& plan) {
    return plan.registration && has(plan.registration->unversioned, item.source);
}

refusal give_version(record& item, const register_options& options, const pipeline_plan& plan) {
    if (is_unversioned(item, plan)) {
        item.version.seq.reset();
        return nullptr;
    }
    if (const auto value = options.seq.empty() ? std::nullopt : item.get(options.seq)) {
        item.version.seq = seq_from_field(*value, options.seq.text());
    }
    if (item.version.seq || item.op == operation::erase || item.standing != standing::live ||
        plan.wiring.is_mirror) {
        return nullptr;
    }
    const auto* remedy = pointer_to(options.on_missing_version);
    if (remedy == nullptr && plan.gate) {
        remedy = pointer_to(plan.gate->on_missing_version);
    }
    if (passes(remedy) || (remedy == nullptr && options.seq.empty())) {
        return nullptr;
    }
    return refuse(options.seq.empty()
                      ? "it has no seq"
                      : fmt::format("the seq field \"{}\" is missing", options.seq.text()),
                  remedy);
}

refusal check_for_gate(const record& item, const resequence_options& gate,
                       const pipeline_plan& plan, bool is_stranger) {
    if (is_stranger && (!passes(&gate.on_unregistered) || !item.version.seq || item.is_part())) {
        return refuse(R"(it has not passed "register"; send it to the first topic)",
                      &gate.on_unregistered);
    }
    if (item.version.seq || item.standing == standing::failed) {
        return nullptr;
    }
    const auto* remedy = pointer_to(gate.on_missing_version);
    if (plan.wiring.merges) {
        return refuse(
            "it has no seq, and its id can come by several ways, so nothing else can order it",
            remedy);
    }
    if (plan.wiring.merges_sources && item.source.empty() && item.op == operation::erase &&
        item.standing == standing::live) {
        return refuse(
            "a delete with no source comes here by several ways; give it a source or a seq",
            remedy);
    }
    const bool is_exempt =
        remedy == nullptr || passes(remedy) || item.op == operation::erase || plan.registration;
    return is_exempt ? nullptr : refuse("it has no seq", remedy);
}

refusal admit(record& item, const place& at, const pipeline_plan& plan) {
    if (plan.registration) {
        if (auto fault = give_version(item, *plan.registration, plan)) {
            return fault;
        }
    }
    if (item.op == operation::erase && (plan.registration || !plan.wiring.relays)) {
        item.attributes = {};
    }
    // A record that has come through a pipeline brings the place that it had in the first topic.
    const bool is_stranger = plan.wiring.expects_registered && item.version.origin == at;
    if (!plan.gate) {
        if (is_stranger && plan.wiring.relays) {
            item.version.origin.reset();  // So the gate sees it for what it is.
        }
        return nullptr;
    }
    if (!item.unregistered.empty() &&
        std::ranges::count(plan.steps, step_plan::kind::registration, &step_plan::type) == 0) {
        // Nothing will register it again, so spare it the stages.
        drop_if_unregistered(item, plan);
    }
    return check_for_gate(item, *plan.gate, plan, is_stranger);
}

void add_all(std::vector<std::string>& names, const std::vector<std::string>& more) {
    std::ranges::copy_if(more, std::back_inserter(names),
                         [&](const auto& each) { return !has(names, each); });
}

}  // namespace

std::unique_ptr<flight> make_flight(delivery read, const pipeline_plan& plan) {
    auto made = std::make_unique<flight>();
    made->original = std::move(read);
    made->size = made->original.content.size();
    try {
        if (const auto format = format_of(made->original.content); format > current_format) {
            made->item.id = made->original.content.key;
            made->refused = refuse_newer(format, plan);
            return made;
        }
        if (const auto again = take_replay(made->original.content)) {
            made->is_for_another = again->pipeline != plan.name;
            made->first_read = std::make_unique<place>(again->first_read);
        }
        if (made->is_for_another) {
            return made;
        }
        const auto& content = made->original.content;
        made->item = plan.foreign ? read_foreign(*plan.foreign, content, made->first_place())
                                  : from_message(content, made->first_place());
        made->item.replayed = made->item.replayed || made->first_read;
        made->was_dead = made->item.replayed;
        made->refused = admit(made->item, made->first_place(), plan);
        require_restored(content);
    } catch (const bad_input& fault) {
        made->refused = refuse(fault.what(), nullptr);
    }
    return made;
}

void adjust_debts(record& item, const step_plan& step) {
    if (step.type == step_plan::kind::registration) {
        std::erase_if(item.unregistered, [&](const auto& each) { return has(step.gates, each); });
        add_all(item.unregistered, step.left_out);
    } else if (const auto answer = step.options.when.test(item); answer != truth::yes) {
        item.admitted = item.admitted || (answer == truth::no && item.op == operation::patch);
    } else if (step.gates.empty()) {
        item.reduce_to(standing::filtered);
    } else {
        add_all(item.unregistered, step.gates);
    }
}

void drop_if_unregistered(record& item, const pipeline_plan& plan) {
    if (item.standing == standing::live && has(item.unregistered, plan.name)) {
        item.reduce_to(standing::filtered);
    }
}

}  // namespace penstock
