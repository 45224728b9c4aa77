#pragma once

#include "app/cases/findings.hpp"
#include "app/cases/suite.hpp"

namespace penstock::cases {

/// `pipeline`, with stand-ins for its targets and its remote stages, which note in `found` what
/// they see. Every stage of it answers on the thread that calls it. The arguments must outlive it.
pipeline_plan with_stand_ins(const pipeline_plan& pipeline, const config& settings,
                             const test_case& own, findings& found, executor& loop);

}  // namespace penstock::cases
