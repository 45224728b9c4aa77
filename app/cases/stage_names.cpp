#include "app/cases/stage_names.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "record/text.hpp"

namespace penstock::cases {

bool is_outer_target(const step_plan& step) {
    return step.stage.is_target && step.stage.publishes.empty();
}

bool may_be_remote(const step_plan& step) {
    return step.stage.is_cacheable && step.name != "script" && step.name != "extract";
}

std::string full_name(const pipeline_plan& pipeline, const step_plan& step) {
    const auto twins = std::count_if(pipeline.steps.data(), &step, [&](const step_plan& earlier) {
        return earlier.type == step.type && earlier.name == step.name;
    });
    return fmt::format("{}/{}{}", pipeline.name, step.name,
                       twins > 0 ? fmt::format("#{}", twins + 1) : "");
}

named_step find_step(const std::vector<pipeline_plan>& pipelines, const node& key,
                     bool (*fits)(const step_plan&), std::string_view what) {
    std::vector<std::string> known;
    std::vector<std::string> found;
    const step_plan* last_found = nullptr;
    for (const auto& pipeline : pipelines) {
        for (const auto& step : pipeline.steps) {
            if (!fits(step)) {
                continue;
            }
            const auto name = full_name(pipeline, step);
            if (key.text == name || key.text == step.name) {
                found.push_back(name);
                last_found = &step;
            }
            const bool is_known = std::ranges::count(known, step.name) > 0;
            known.push_back(is_known || key.text.find('/') != std::string::npos ? name : step.name);
        }
    }
    if (last_found == nullptr) {
        throw config_error(key.where, fmt::format(R"(the configuration has no {} "{}"{})", what,
                                                  excerpt(key.text), suggest(key.text, known)));
    }
    if (found.size() > 1) {
        throw config_error(key.where, fmt::format(R"(several stages are "{}"; write one of: {})",
                                                  key.text, fmt::join(found, ", ")));
    }
    return {found.front(), *last_found};
}

}  // namespace penstock::cases
