#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pipeline/stage_spec.hpp"

/// Pipelines as a configuration describes them: checked, but connected to nothing.
namespace penstock {

struct retry_policy {
    std::size_t attempts = 8;
    duration backoff = std::chrono::milliseconds(100);
    duration max_backoff = std::chrono::seconds(5);
    duration outage = std::chrono::minutes(10);
};

/// The options that every stage has. The runtime acts on them, not the stage.
struct step_options {
    condition when;
    duration timeout = std::chrono::seconds(30);
    retry_policy retry;
};

struct register_options {
    field_path seq;
};

enum class resequence_mode : std::uint8_t { latest };
enum class ledger_kind : std::uint8_t { embedded, memory };

struct resequence_options {
    resequence_mode mode = resequence_mode::latest;
    duration max_staleness = std::chrono::seconds(5);
    ledger_kind ledger = ledger_kind::embedded;
};

/// One entry of a pipeline's `stages`.
struct step_plan {
    enum class kind : std::uint8_t { stage, registration, gate };

    kind type = kind::stage;
    std::string name;
    location where;
    step_options options;
    stage_plan stage;
    /// It publishes to a topic from which a gate is reached. Set by `check_topology`.
    bool feeds_gate = false;
};

struct pipeline_plan {
    std::string name;
    location where;
    std::string topic;
    /// Empty leaves it to the runtime, which knows how the stages batch.
    std::optional<std::size_t> concurrency;
    std::size_t read_ahead = 0;
    std::size_t read_ahead_size = 0;
    std::optional<register_options> registration;
    std::optional<resequence_options> gate;
    std::vector<step_plan> steps;
};

/// Reads one entry of `pipelines`. Throws config_error.
pipeline_plan read_pipeline(const node::entry& source, const std::vector<stage_spec>& stages);

/// For the reference: a pipeline's keys, those that every stage has, those of `retry`, and the two
/// stages that the runtime itself provides.
std::vector<option_info> pipeline_reference();
std::vector<option_info> step_reference();
std::vector<option_info> retry_reference();
std::vector<component_info> resequencer_reference();

}  // namespace penstock
