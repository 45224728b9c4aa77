#pragma once

#include <memory>
#include <string>
#include <vector>

#include "pipeline/plan.hpp"
#include "pipeline/statistics.hpp"
#include "resequencer/gate.hpp"
#include "resequencer/ledger.hpp"
#include "router/dead_letters.hpp"

namespace penstock {

/// The threads that heavy transforms share.
struct worker_pool {
    executor& threads;
    std::size_t size;
};

/// A step with its stage made. For a stage, exactly one of the three pointers is set.
struct step {
    const step_plan& plan;
    /// `stage "http"`, or `stage "http" (2)` for the second of that name.
    std::string label;
    std::shared_ptr<const transform> transforms;
    std::shared_ptr<const selector> selects;
    std::shared_ptr<async_stage> calls;
};

/// The parts of a pipeline that last for the whole process, while runtimes come and go with
/// each assignment of partitions.
struct assembly {
    /// `gate_marks` is set if the plan has a gate. Throws what the stages' constructors throw.
    assembly(pipeline_plan checked, stage_context& context, worker_pool pool,
             std::unique_ptr<ledger> gate_marks, dead_letters& failures);

    const pipeline_plan plan;
    std::vector<step> steps;
    std::size_t concurrency = 0;
    std::unique_ptr<ledger> marks;
    gate_options gate;
    dead_letters& dead;
    statistics counts;
};

}  // namespace penstock
