#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "platform/options/option_set.hpp"

namespace penstock {

/// What the documentation says of a stage or an agent.
struct component_info {
    std::string name;
    std::string summary;
    std::string example;
    std::vector<option_info> options;
};

/// A kind of stage or agent, as a configuration can name it.
///
/// Making one takes two steps, so that `penstock check` can stop after the first. `configure`
/// validates the options and touches nothing; the `Plan` that it returns makes the component.
template <typename Plan>
struct component_spec {
    component_info info;
    std::function<Plan(const node& options, std::span<const std::string> shared)> configure;
};

/// Builds a component_spec in one expression. See `describe` in stage_spec.hpp and agent.hpp.
///
/// `Options` may have a `void check() const` that throws bad_input where options contradict each
/// other. `Plan::of<Component>(options)` makes the plan.
template <typename Plan, typename Component, typename Options>
class component_builder {
public:
    component_builder(std::string name, std::string summary)
        : info_{.name = std::move(name), .summary = std::move(summary)} {}

    template <typename T>
    component_builder& required(std::string key, T Options::* member, std::string doc) {
        options_.required(std::move(key), member, std::move(doc));
        return *this;
    }

    template <typename T>
    component_builder& optional(std::string key, T Options::* member, std::string doc) {
        options_.optional(std::move(key), member, std::move(doc));
        return *this;
    }

    /// Ends the description with a valid use, as one line of YAML.
    component_spec<Plan> example(std::string yaml) {
        info_.example = std::move(yaml);
        info_.options = options_.info();
        return {info_, [options = options_](const node& source, auto shared) {
                    return Plan::template of<Component>(checked(options, source, shared));
                }};
    }

private:
    static Options checked(const option_set<Options>& options, const node& source,
                           std::span<const std::string> shared) {
        auto values = options.read(source, shared);
        if constexpr (requires { values.check(); }) {
            try {
                values.check();
            } catch (...) {
                rethrow_at(source.where);
            }
        }
        return values;
    }

    component_info info_;
    option_set<Options> options_;
};

/// Constructs a component from its options, and from `context` too if it takes one.
template <typename Component, typename Options, typename Context>
std::unique_ptr<Component> make_component(const Options& options, Context& context) {
    if constexpr (std::constructible_from<Component, Options, Context&>) {
        return std::make_unique<Component>(options, context);
    } else {
        return std::make_unique<Component>(options);
    }
}

}  // namespace penstock
