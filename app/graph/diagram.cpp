#include "app/graph/diagram.hpp"

#include <algorithm>
#include <array>
#include <map>

#include <fmt/format.h>

#include "app/config.hpp"
#include "app/config_source.hpp"

namespace penstock::graph {
namespace {

/// The option that tells most about a stage. None is an address, since that can hold a secret.
constexpr std::array<std::pair<std::string_view, std::string_view>, 9> telling_options{
    {{"filter", "keep"},
     {"split", "field"},
     {"resequence", "mode"},
     {"search_index", "name"},
     {"opensearch", "index"},
     {"solr", "collection"},
     {"mongodb", "collection"},
     {"update", "type"},
     {"file", "path"}}};

shape shape_of(const step_plan& step) {
    if (step.type == step_plan::kind::gate) {
        return shape::gate;
    }
    return step.stage.is_target && step.stage.publishes.empty() ? shape::target : shape::stage;
}

class draughtsman {
public:
    /// `masked` is the configuration with the names of variables in place of their values.
    draughtsman(const config& settings, node masked)
        : settings_(settings), masked_(std::move(masked)) {
        note_scalars(masked_);
    }

    diagram draw() {
        draw_senders();
        for (const auto& each : settings_.pipelines) {
            draw_pipeline(each);
        }
        for (const auto& each : settings_.pipelines) {
            for (const auto& owed : each.wiring.announces) {
                link(entries_.at(each.name), gates_.at(owed.name), {"registers"}, true);
            }
        }
        return std::move(drawn_);
    }

private:
    void note_scalars(const node& source) {
        if (source.type == node::kind::scalar) {
            scalars_[source.where.text()] = source.text;
        }
        for (const auto& each : source.items) {
            note_scalars(each);
        }
        for (const auto& each : source.entries) {
            note_scalars(each.value);
        }
    }

    /// Adds a line for an option that is a single value.
    void add_line(label& text, std::string_view before, const node* option) const {
        if (option != nullptr && option->type == node::kind::scalar) {
            text.push_back(fmt::format("{}{}", before, scalars_.at(option->where.text())));
        }
    }

    std::size_t add(shape kind, label text) {
        drawn_.boxes.push_back({kind, std::move(text)});
        return drawn_.boxes.size() - 1;
    }

    void link(std::size_t from, std::size_t to, label text = {}, bool is_dashed = false) {
        drawn_.arrows.push_back({from, to, std::move(text), is_dashed});
    }

    std::size_t topic(const std::string& name) {
        const auto found = topics_.find(name);
        return found != topics_.end() ? found->second : topics_[name] = add(shape::topic, {name});
    }

    void draw_router() {
        const auto door = add(shape::router, {"router"});
        link(add(shape::sender, {"HTTP API"}), door);
        for (std::size_t i = 0; i < settings_.agents.size(); ++i) {
            const auto& kind = settings_.fixed.find("agents")->entries.at(i).value;
            link(add(shape::sender, {"agent " + settings_.agents[i].name,
                                     kind.entries.empty() ? kind.text : kind.entries.front().key}),
                 door);
        }
        const auto* written = settings_.fixed.find("router");
        for (std::size_t i = 0; i < settings_.rules.size(); ++i) {
            label text;
            if (settings_.rules.size() > 1) {
                text.push_back(fmt::format("rule {}", i + 1));
            }
            if (written != nullptr && i < written->items.size()) {
                add_line(text, "when ", written->items[i].find("when"));
            }
            for (const auto& name : settings_.rules[i].topics) {
                link(door, topic(name), text);
            }
        }
    }

    void draw_senders() {
        if (!settings_.agents.empty() || std::ranges::any_of(settings_.rules, [](const rule& each) {
                return !each.topics.empty();
            })) {
            draw_router();
        }
        if (settings_.broker.publish || settings_.pipelines.empty()) {
            const auto broker = add(shape::sender, {"NGSI broker"});
            if (const auto& published = settings_.broker.publish) {
                link(broker, topic(published->text));
            }
        }
        for (const auto& each : settings_.pipelines) {
            const bool is_fed = topics_.contains(each.topic) ||
                                std::ranges::any_of(settings_.pipelines, [&](const auto& other) {
                                    return other.writes(each.topic);
                                });
            if (!is_fed) {
                const auto producers = add(shape::sender, {"other producers"});
                link(producers, topic(each.topic));
            }
        }
    }

    label label_of(const step_plan& step) const {
        label text{step.name};
        const auto options = written_options(settings_, step);
        for (const auto& [stage, key] : telling_options) {
            if (stage == step.name) {
                add_line(text, "", options.type == node::kind::map ? options.find(key) : &options);
            }
        }
        add_line(text, "when ", options.find("when"));
        return text;
    }

    bool is_branch(const pipeline_plan& plan) const {
        return std::ranges::none_of(masked_.find("pipelines")->entries, [&](const auto& each) {
            return each.where.text() == plan.where.text();
        });
    }

    void draw_pipeline(const pipeline_plan& plan) {
        auto last = topic(plan.topic);
        // Topics come first, so that the boxes of the frame follow each other.
        for (const auto& step : plan.steps) {
            for (const auto& name : step.topics_written()) {
                topic(name);
            }
        }
        const auto first = entries_[plan.name] = drawn_.boxes.size();
        for (const auto& step : plan.steps) {
            if (step.type == step_plan::kind::relay) {
                continue;
            }
            const auto own = add(shape_of(step), label_of(step));
            link(std::exchange(last, own), own);
            if (step.type == step_plan::kind::gate) {
                gates_[plan.name] = own;
            }
            if (!step.stage.publishes.empty()) {
                link(own, topic(step.stage.publishes));
            }
            for (const auto& name : step.reroutes) {
                link(own, topic(name), {"odd records"}, true);
            }
        }
        drawn_.frames.push_back(
            {(is_branch(plan) ? "branch " : "pipeline ") + plan.name, first, drawn_.boxes.size()});
    }

    const config& settings_;
    node masked_;
    /// Those of `masked_`, by where they stand.
    std::map<std::string, std::string> scalars_;
    diagram drawn_;
    /// Boxes, by the name of the topic or the pipeline.
    std::map<std::string, std::size_t> topics_;
    std::map<std::string, std::size_t> entries_;
    std::map<std::string, std::size_t> gates_;
};

}  // namespace

diagram diagram_of(const std::filesystem::path& config_file) {
    const auto text = read_small_file(config_file, "the configuration");
    const auto settings = read_config(parse_yaml(text, config_file));
    const auto mask = [](const std::string& name) {
        const auto value = environment_variable(name);
        return value && !value->empty() ? "${" + name + "}" : value;
    };
    return draughtsman(settings, parse_yaml(text, config_file, mask)).draw();
}

}  // namespace penstock::graph
