// Whether f is hard: whether a few points carry its mean, or its tail is a power law.
#pragma once

#include "learning/learning.hpp"
#include "learning/pilot.hpp"

namespace rqmc::detail {

// Both fill in the plan's `is_hard` and what goes with it. `draw` is in the frame of the main run.
void judge_by_pilot(const Pilot& pilot, Draw draw, MainRunPlan& plan);
// Where there is no pilot, the main run's first replicates serve, so an easy f pays nothing. A
// proposal is learned from other points, so they bear only on whether there is one.
void judge_by_main_run(Runner& runner, MainRunPlan& plan);

}  // namespace rqmc::detail
