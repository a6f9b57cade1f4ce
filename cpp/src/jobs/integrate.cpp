#include <rqmc/integrate.hpp>

#include "intervals/values.hpp"
#include "jobs/adapt.hpp"
#include "jobs/local_runner.hpp"
#include "stopping/splitting.hpp"
#include "stopping/tails.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

Goal goal_of(const Options& options, const Problem& problem) {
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
  if (stops && method == Method::gaffke) {
    refuse("gaffke is not valid when the run stops at a tolerance; use betting");
  }
  tail_probability(options.confidence, options.side);
  const u64 budget = options.budget != 0 ? options.budget : stops ? default_cap : default_budget;
  if (budget < 2) refuse("budget is ", budget, " but an interval needs at least 2; raise it");
  Goal goal{method, options.confidence,    options.side, false, problem.scale(), {},
            budget, problem.set.max_points};
  goal.widens_for_tails = !options.method && !options.bounds;
  if (stops) goal.tolerances = {{atol, rtol}};
  return goal;
}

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

Result integrate(const Sampler& sampler, const Measure& measure, const TileFunction& f,
                 const Options& options) {
  const CallersIntegrand integrand(f);
  Problem problem{Access::points(sampler), Access::map(measure).get(), integrand, {}, options.seed,
                  options.threads};
  if (options.bounds) problem.bounds = {*options.bounds};
  LocalRunner runner(problem);
  MainRunPlan plan{goal_of(options, problem)};
  const Method method = plan.goal.method;
  if (options.adapt) {
    plan = learn({runner, problem.set, problem.seed}, plan.goal, range_term_of(method)).plan;
  } else {
    const auto usual_n = [&](u64 budget) {
      return split_budget(budget, method, options.confidence, options.side).n;
    };
    plan.split = choose_split(problem.set, {plan.goal.budget},
                              {needs_bounds(method), !plan.goal.tolerances.empty(), usual_n});
    check_replicate_size(problem.set, std::max<u64>(plan.split.n, 1));
  }

  const Goal& goal = plan.goal;
  const Split split = plan.split;
  Result result{{}, {}, split.n, 0, true, std::nullopt};
  if (goal.tolerances.empty()) {
    const Summary summary =
        runner.run({{0, split.replicates, 0, split.n}, keep_for_tails, goal.learned}, 0);
    result.replicate_means = means_of(summary, 0, split.n, goal.scale);
    result.interval =
        within_mean_bounds(fixed_interval(result.replicate_means, goal), goal.scale, 0);
    const Tail tail = needs_bounds(method) ? Tail() : tail_of(summary, 0, split.n);
    if (goal.widens_for_tails && tail.is_long) {
      result.interval = widened_for_tail(result.interval, result.replicate_means, goal.confidence,
                                         goal.side, tail.unseen * goal.scale.common_weight);
    }
    if (result.interval.caveat == Caveat::none) result.interval.caveat = tail.caveat;
  } else {
    const Stop stop = run_to_tolerance(runner, goal, split);
    result.interval = stop.intervals[0];
    result.replicate_means = means_of(stop.summary, 0, stop.n, goal.scale);
    result.n = stop.n;
    result.converged = stop.converged;
  }
  result.evaluations = runner.evaluations;
  if (options.adapt) result.adaptation = plan.adaptation;
  return result;
}

}  // namespace rqmc::detail
