// From a C++ caller's options to a goal.
#include "jobs/jobs.hpp"

#include <cmath>

#include "intervals/values.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

Goal goal_of(const Options& options, const Scale& scale, u64 max_points) {
  const double atol = options.atol, rtol = options.rtol;
  if (!(atol >= 0 && rtol >= 0 && std::isfinite(atol + rtol))) {
    refuse("atol is ", atol, " and rtol is ", rtol, "; give finite tolerances, or 0 for none");
  }
  const bool stops = atol + rtol > 0;
  const bool has_bounds = !scale.bounds.empty();
  const Method method =
      options.method.value_or(default_method(has_bounds, options.adapt == true, stops));
  if (needs_bounds(method) && !has_bounds) {
    refuse("this method needs bounds on every value; give them, or use student");
  }
  for (const Bounds& bounds : scale.bounds) {
    check_bounds(bounds);
    if (needs_bounds(method)) check_side(bounds, options.side);
  }
  if (stops && method == Method::gaffke) {
    refuse("gaffke is not valid when the run stops at a tolerance; use betting");
  }
  tail_probability(options.confidence, options.side);
  const u64 budget = options.budget != 0 ? options.budget : stops ? default_cap : default_budget;
  if (budget < 2) refuse("budget is ", budget, " but an interval needs at least 2; raise it");
  Goal goal{method, options.confidence, options.side, options.simultaneous, scale, {},
            budget, max_points};
  goal.widens_for_tails = !options.method && !has_bounds;
  goal.widens_for_doubts = !options.method;
  goal.threads = options.threads;
  if (stops) goal.tolerances = {{atol, rtol}};
  return goal;
}

void require_distribution(const Problem& problem, const Options& options) {
  if (options.bounds || !options.bounds_of_outputs.empty()) {
    refuse("bounds are given, but this job needs none, even for a guarantee; leave them out");
  }
  if (has_weights(problem.measure)) {
    refuse("an infinite box is not a probability distribution; give that of the inputs");
  }
}

Split usual_split(const PointSet& set, const Goal& goal, Sizes given, bool favours_powers_of_two) {
  if (given.n == 0 || given.replicates == 0) given.budget = goal.budget;
  const auto usual_n = [&](u64 budget) {
    return split_budget(budget, goal.method, goal.confidence, goal.side).n;
  };
  const Split split = choose_split(
      set, given,
      {needs_bounds(goal.method), !goal.tolerances.empty(), usual_n, favours_powers_of_two});
  check_replicate_size(set, std::max<u64>(split.n, 1));
  return split;
}

}  // namespace rqmc::detail
