// The steps that the jobs on means share, from their options to an interval.
#pragma once

#include <rqmc/integrate.hpp>

#include "stopping/splitting.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// Checks the options. Their bounds are not used: those of `scale` are.
Goal goal_of(const Options& options, const Scale& scale, u64 max_points);

// For a job on the chances of f's values, which needs a distribution and has no use for bounds.
void require_distribution(const Problem& problem, const Options& options);

// That of a run that learns nothing.
Split usual_split(const PointSet& set, const Goal& goal, Sizes given = {},
                  bool favours_powers_of_two = true);

// By the goal's method, from a number of means that was fixed in advance.
Interval fixed_interval(Values means, const Goal& goal, std::size_t output, double confidence);

// With this split, or from it until the goal's tolerance is met.
Stop run_main(Runner& runner, const Goal& goal, Split split);

}  // namespace rqmc::detail
