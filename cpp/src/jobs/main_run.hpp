// The steps that the jobs on means share, from their options to an interval.
#pragma once

#include <rqmc/integrate.hpp>

#include "jobs/local_runner.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// Checks the options.
Goal goal_of(const Options& options, const Scale& scale, u64 max_points);

// That of a run that learns nothing.
Split usual_split(const PointSet& set, const Goal& goal);

// With this split, or from it until the goal's tolerance is met.
Result run_main(LocalRunner& runner, const Goal& goal, Split split);

}  // namespace rqmc::detail
