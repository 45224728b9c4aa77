#include "pipeline/plan.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "record/text.hpp"

namespace penstock {
namespace {

option_set<retry_policy> retry_keys() {
    return option_set<retry_policy>()
        .optional("attempts", &retry_policy::attempts,
                  "How often a record is tried before it becomes a dead letter.")
        .optional("backoff", &retry_policy::backoff,
                  "The pause after the first attempt. It doubles each time.")
        .optional("max_backoff", &retry_policy::max_backoff, "The longest pause.")
        .optional("outage", &retry_policy::outage,
                  "How long a record is spared while a target fails for every record.");
}

}  // namespace

template <>
struct option_type<retry_policy> {
    static std::string name() { return "section"; }
    static retry_policy read(const node& source) { return retry_keys().read(source); }
    static std::string show(const retry_policy& /*value*/) { return ""; }
};

template <>
struct choices_of<resequence_mode> {
    static std::vector<std::string> names() { return {"latest"}; }
};

template <>
struct choices_of<ledger_kind> {
    static std::vector<std::string> names() { return {"embedded", "memory"}; }
};

namespace {

struct pipeline_options {
    plain_name from;
    node stages;
    std::optional<std::size_t> concurrency;
    std::size_t read_ahead = 20'000;
    byte_size read_ahead_size{32UL << 20U};
};

option_set<pipeline_options> pipeline_keys() {
    return option_set<pipeline_options>()
        .required("from", &pipeline_options::from, "The topic to read.")
        .required("stages", &pipeline_options::stages, "What happens to each record, in order.")
        .optional("concurrency", &pipeline_options::concurrency,
                  "How many records are worked on at once, however few partitions there are. The "
                  "default is 64 if some stage takes one record at a time, else `read_ahead`.")
        .optional("read_ahead", &pipeline_options::read_ahead,
                  "How many records are held in memory, at least `concurrency`. Obsolete versions "
                  "are skipped only within these.")
        .optional("read_ahead_size", &pipeline_options::read_ahead_size,
                  "The same limit in bytes, as the records were read.");
}

option_set<step_options> step_keys() {
    return option_set<step_options>()
        .optional("when", &step_options::when, "Records that do not match skip the stage.")
        .optional("timeout", &step_options::timeout, "How long one attempt may take.")
        .optional("retry", &step_options::retry, "What happens after an attempt fails.");
}

option_set<register_options> register_keys() {
    return option_set<register_options>().optional(
        "seq", &register_options::seq,
        "The attribute that orders versions: a whole number or an ISO 8601 time. Without it, the "
        "record's own `seq` does, or else its place in the topic.");
}

option_set<resequence_options> resequence_keys() {
    return option_set<resequence_options>()
        .optional("mode", &resequence_options::mode,
                  "Which versions pass. With `latest`, obsolete ones are skipped.")
        .optional("max_staleness", &resequence_options::max_staleness,
                  "A record that changes faster than the pipeline works still reaches the target "
                  "about this often. 0 waits for the changes to stop.")
        .optional("ledger", &resequence_options::ledger,
                  "Where marks are kept. `memory` forgets them at a restart.");
}

std::vector<std::string> keys_of(const std::vector<option_info>& options) {
    std::vector<std::string> keys;
    std::ranges::transform(options, std::back_inserter(keys), &option_info::key);
    return keys;
}

/// A stage is written as its name, or as a map from its name to its options.
node::entry name_and_options(const node& item) {
    if (item.type == node::kind::scalar) {
        return {item.text, item.where, {.where = item.where}};
    }
    if (item.type != node::kind::map || item.entries.empty()) {
        throw config_error(item.where, R"(expected a stage, such as "- extract")");
    }
    if (item.entries.size() > 1) {
        const auto& second = item.entries[1];
        throw config_error(
            second.where,
            fmt::format(R"("{}" stands beside the stage "{}"; indent it if it is an option of )"
                        R"(that stage, or put "- " before it if it is the next stage)",
                        excerpt(second.key), excerpt(item.entries.front().key)));
    }
    return item.entries.front();
}

void read_registration(pipeline_plan& plan, const node& options) {
    if (plan.registration) {
        throw config_error(options.where, "it is given twice; once is enough");
    }
    plan.registration = register_keys().read(options);
    if (!plan.registration->seq.empty() && !plan.steps.empty()) {
        throw config_error(options.where,
                           R"(with "seq" it must be the first stage, since records register as )"
                           "they are read");
    }
}

void read_gate(pipeline_plan& plan, const node& options) {
    if (plan.gate) {
        throw config_error(options.where, "it is given twice; one guards all the targets after it");
    }
    plan.gate = resequence_keys().read(options);
}

void read_stage(step_plan& step, const stage_spec& spec, const node& options) {
    const auto common = step_keys();
    step.stage = spec.configure(options, keys_of(common.info()));
    if (options.type == node::kind::map) {
        step.options = common.read(options, keys_of(spec.info.options));
    }
    if (step.options.timeout == duration::zero()) {
        throw config_error(options.where, "timeout: it must be above 0");
    }
}

void read_step(pipeline_plan& plan, const node& item, const std::vector<stage_spec>& stages) {
    const auto entry = name_and_options(item);
    std::vector<std::string> names{"register", "resequence"};
    std::ranges::transform(stages, std::back_inserter(names),
                           [](const stage_spec& each) { return each.info.name; });
    const auto index = std::ranges::find(names, entry.key) - names.begin();
    if (index == std::ssize(names)) {
        throw config_error(entry.where, fmt::format("unknown stage \"{}\"{}", excerpt(entry.key),
                                                    suggest(entry.key, names)));
    }
    step_plan step{.name = entry.key, .where = entry.where};
    try {
        if (index == 0) {
            step.type = step_plan::kind::registration;
            read_registration(plan, entry.value);
        } else if (index == 1) {
            step.type = step_plan::kind::gate;
            read_gate(plan, entry.value);
        } else {
            read_stage(step, stages[index - 2], entry.value);
        }
    } catch (const config_error& fault) {
        throw fault.within(fmt::format("stage \"{}\"", entry.key));
    }
    plan.steps.push_back(std::move(step));
}

}  // namespace

pipeline_plan read_pipeline(const node::entry& source, const std::vector<stage_spec>& stages) {
    try {
        const auto options = pipeline_keys().read(source.value.expect(node::kind::map));
        pipeline_plan plan{
            .name = read_option<plain_name>(source.key_node()).text,
            .where = source.where,
            .topic = options.from.text,
            .concurrency = options.concurrency,
            .read_ahead = std::max(options.read_ahead, options.concurrency.value_or(0)),
            .read_ahead_size = options.read_ahead_size.count};
        for (const auto& item : options.stages.expect(node::kind::list).items) {
            read_step(plan, item, stages);
        }
        if (plan.steps.empty()) {
            throw config_error(options.stages.where, "it has no stages");
        }
        return plan;
    } catch (const config_error& fault) {
        throw fault.within(fmt::format("pipeline \"{}\"", excerpt(source.key)));
    }
}

std::vector<option_info> pipeline_reference() {
    return pipeline_keys().info();
}

std::vector<option_info> step_reference() {
    return step_keys().info();
}

std::vector<option_info> retry_reference() {
    return retry_keys().info();
}

std::vector<component_info> resequencer_reference() {
    return {{"register", "Gives each record its version, in the order of the topic.",
             "register: {seq: updated_at}", register_keys().info()},
            {"resequence",
             "The gate: lets only the right version of each record on to the stages after it, one "
             "version of an id at a time.",
             "resequence: {mode: latest, max_staleness: 5s}", resequence_keys().info()}};
}

}  // namespace penstock
