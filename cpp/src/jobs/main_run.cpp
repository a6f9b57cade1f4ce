#include "jobs/main_run.hpp"

#include <cmath>

#include "intervals/values.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

Interval fixed_interval(const std::vector<double>& means, const Goal& goal) {
  const Bounds bounds = bounds_of(goal.scale, 0).value_or(all_finite);
  switch (goal.method) {
    case Method::student:
      return student_interval(means, goal.confidence, goal.side);
    case Method::hall:
      return hall_interval(means, goal.confidence, goal.side);
    case Method::betting:
      return betting_interval(means, bounds, goal.confidence, {goal.side});
    default:
      return gaffke_interval(means, bounds, goal.confidence, goal.side);
  }
}

}  // namespace

Goal goal_of(const Options& options, const Scale& scale, u64 max_points) {
  const double atol = options.atol, rtol = options.rtol;
  if (!(atol >= 0 && rtol >= 0 && std::isfinite(atol + rtol))) {
    refuse("atol is ", atol, " and rtol is ", rtol, "; give finite tolerances, or 0 for none");
  }
  const bool stops = atol + rtol > 0;
  const Method method =
      options.method.value_or(default_method(options.bounds.has_value(), options.adapt, stops));
  if (options.bounds) check_bounds(*options.bounds);
  if (needs_bounds(method) && !options.bounds) {
    refuse("this method needs bounds that hold for every value; give them, or use student");
  }
  if (needs_bounds(method) && options.bounds) check_side(*options.bounds, options.side);
  if (stops && method == Method::gaffke) {
    refuse("gaffke is not valid when the run stops at a tolerance; use betting");
  }
  tail_probability(options.confidence, options.side);
  const u64 budget = options.budget != 0 ? options.budget : stops ? default_cap : default_budget;
  if (budget < 2) refuse("budget is ", budget, " but an interval needs at least 2; raise it");
  Goal goal{method, options.confidence, options.side, false, scale, {}, budget, max_points};
  goal.widens_for_tails = !options.method && !options.bounds;
  goal.threads = options.threads;
  if (stops) goal.tolerances = {{atol, rtol}};
  return goal;
}

Split usual_split(const PointSet& set, const Goal& goal) {
  const auto usual_n = [&](u64 budget) {
    return split_budget(budget, goal.method, goal.confidence, goal.side).n;
  };
  const Split split = choose_split(set, {goal.budget},
                                   {needs_bounds(goal.method), !goal.tolerances.empty(), usual_n});
  check_replicate_size(set, std::max<u64>(split.n, 1));
  return split;
}

Result run_main(LocalRunner& runner, const Goal& goal, Split split) {
  Result result{{}, {}, split.n, 0, true, std::nullopt};
  if (goal.tolerances.empty()) {
    const Summary summary =
        runner.run({{0, split.replicates, 0, split.n}, goal.keep, goal.learned}, 0);
    result.replicate_means = means_of(summary, 0, split.n, goal.scale);
    result.interval = fixed_interval(result.replicate_means, goal);
    const Tail tail = needs_bounds(goal.method) ? Tail() : tail_of(summary, 0, split.n);
    if (goal.widens_for_tails && tail.is_long) {
      result.interval = widened_for_tail(result.interval, result.replicate_means, goal.confidence,
                                         goal.side, tail.unseen * goal.scale.common_weight);
    }
    if (result.interval.caveat == Caveat::none) result.interval.caveat = tail.caveat;
    result.interval = goal.finished(result.interval, 0, split.n * split.replicates);
  } else {
    const Stop stop = run_to_tolerance(runner, goal, split);
    result.interval = stop.intervals[0];
    result.replicate_means = means_of(stop.summary, 0, stop.n, goal.scale);
    result.n = stop.n;
    result.converged = stop.converged;
  }
  result.evaluations = runner.evaluations;
  return result;
}

}  // namespace rqmc::detail
