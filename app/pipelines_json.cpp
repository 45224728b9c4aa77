#include "app/pipelines_json.hpp"

#include <boost/json/object.hpp>
#include <boost/json/serialize.hpp>
#include <boost/json/value_from.hpp>

#include "app/service.hpp"
#include "platform/process_name.hpp"

namespace penstock {
namespace {

namespace json = boost::json;

/// In the order of `departure`.
constexpr auto departure_names =
    std::to_array<std::string_view>({"out", "filtered", "superseded", "failed", "abandoned"});

json::value condition_json(const condition& when) {
    return when.text().empty() ? json::value() : json::value(when.text());
}

std::string_view role_of(const step_plan& step) {
    if (step.gathers()) {
        return "order";
    }
    return step.stage.is_target ? "target" : "work";
}

json::value counts_json(const step_meter& meter) {
    json::object out{{"in", meter.in.value()}, {"in_flight", meter.in_flight.value()}};
    for (std::size_t i = 0; i < departure_names.size(); ++i) {
        out[departure_names.at(i)] = meter.departed.at(i).value();
    }
    out["retried"] = meter.retried.value();
    out["cached"] = meter.cached.value();
    out["seconds"] = meter.latency.seconds();
    return out;
}

/// `runner` is null if the pipeline does not run in this process.
json::object pipeline_json(const pipeline_plan& plan, const pipeline_runner* runner) {
    json::array stages;
    for (std::size_t i = 0; i < plan.steps.size(); ++i) {
        const auto& step = plan.steps[i];
        stages.push_back(json::object{
            {"name", step.type == step_plan::kind::relay ? "relay" : step.name},
            {"role", role_of(step)},
            {"when", condition_json(step.options.when)},
            {"publishes", json::value_from(step.topics_written())},
            {"counts",
             runner != nullptr ? counts_json(*runner->parts().steps.at(i).meter) : json::value()}});
    }
    return {{"name", plan.name}, {"topic", plan.topic}, {"stages", std::move(stages)}};
}

}  // namespace

std::string pipelines_json(const service& subject) {
    json::array rules;
    for (const auto& each : subject.settings().rules) {
        rules.push_back(json::object{{"when", condition_json(each.when)},
                                     {"send", json::value_from(each.topics)}});
    }
    json::array pipelines;
    for (const auto& plan : subject.settings().pipelines) {
        pipelines.push_back(pipeline_json(plan, subject.runner_of(plan.name)));
    }
    const auto clock = std::chrono::steady_clock::now().time_since_epoch();
    return json::serialize(
        json::object{{"process", process_name()},
                     {"clock_ms", std::chrono::duration_cast<duration>(clock).count()},
                     {"router", std::move(rules)},
                     {"pipelines", std::move(pipelines)}});
}

}  // namespace penstock
