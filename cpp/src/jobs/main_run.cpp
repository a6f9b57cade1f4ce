#include "jobs/jobs.hpp"

#include <cmath>

#include "intervals/values.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

Interval at_budget(const Stop& stop, std::size_t output, const Goal& goal) {
  const Numbers means = means_of(stop.summary, output, stop.n, goal.scale);
  const double confidence = goal.confidence_among(stop.summary.outputs);
  const Tail tail = needs_bounds(goal.method) ? Tail() : stop.tails[output];
  const Interval found = fixed_interval(means, goal, output, confidence);
  return goal.finished(goal.with_tail(found, means, tail), output, stop.n * means.size());
}

}  // namespace

Interval fixed_interval(Values means, const Goal& goal, std::size_t output, double confidence) {
  const Bounds bounds = bounds_of(goal.scale, output).value_or(all_finite);
  check_within(means, bounds);
  switch (goal.method) {
    case Method::student:
      return student_interval(means, confidence, goal.side);
    case Method::hall:
      return hall_interval(means, confidence, goal.side);
    case Method::betting:
      return betting_interval(means, bounds, confidence, {goal.side});
    default:
      return gaffke_interval(means, bounds, confidence, goal.side);
  }
}

Goal goal_of(const Options& options, const Scale& scale, u64 max_points) {
  const double atol = options.atol, rtol = options.rtol;
  if (!(atol >= 0 && rtol >= 0 && std::isfinite(atol + rtol))) {
    refuse("atol is ", atol, " and rtol is ", rtol, "; give finite tolerances, or 0 for none");
  }
  const bool stops = atol + rtol > 0;
  const bool has_bounds = !scale.bounds.empty();
  const Method method = options.method.value_or(default_method(has_bounds, options.adapt, stops));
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
  Goal goal{method, options.confidence, options.side, options.simultaneous, {}, {},
            budget, max_points};
  goal.widens_for_tails = !options.method && !has_bounds;
  goal.scale = scale;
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

Stop run_main(Runner& runner, const Goal& goal, Split split) {
  const bool stops = !goal.tolerances.empty();
  const Request whole{{0, split.replicates, 0, split.n}, goal.keep, goal.learned};
  Stop stop = stops ? run_to_tolerance(runner, goal, split)
                    : Stop{split.n, runner.run(whole, 0), {}, 0, true};
  for (std::size_t output = 0; output < stop.summary.outputs; ++output) {
    stop.tails.push_back(goal.judged(tail_of(stop.summary, output, stop.n)));
    if (!stops) stop.intervals.push_back(at_budget(stop, output, goal));
    stop.intervals[output].confidence = goal.confidence;
  }
  return stop;
}

}  // namespace rqmc::detail
