#include <rqmc/quantile.hpp>

#include "intervals/values.hpp"
#include "jobs/local_job.hpp"

namespace rqmc::detail {
namespace {

Goal checked_goal(const Problem& problem, const Numbers& levels, Options options) {
  if (levels.empty()) refuse("there are no levels; give one such as 0.99");
  for (const double level : levels) {
    if (!(level > 0 && level < 1))
      refuse("a level is ", level, "; give probabilities strictly between 0 and 1");
  }
  require_distribution(problem, options);
  options.method = options.method.value_or(Method::student);
  if (options.method != Method::student && options.method != Method::gaffke) {
    refuse("this method is not available for a quantile; use student or gaffke");
  }
  if (options.budget == 0 && (options.atol != 0 || options.rtol != 0))
    options.budget = default_quantile_cap;
  Goal goal = goal_of(options, {{{0, 1}}}, problem.set.max_points);  // The bounds of a share.
  goal.scale = problem.scale();
  goal.levels = levels;
  goal.keep.values = true;
  return goal;
}

}  // namespace

void plan_for_tails(const PointSet& set, Goal& goal, Sizes given, bool favours_powers_of_two) {
  const bool is_guaranteed = needs_bounds(goal.method);
  Split& split = goal.split = usual_split(set, goal, given, favours_powers_of_two);
  if (is_guaranteed && !set.needs_all_points() && given.n == 0 && given.replicates == 0) {
    const u64 n = n_for_levels(goal.levels, goal.budget, split.n, set.max_points);
    split = {n, goal.budget / n};
  }
  const double tail = tail_probability(goal.confidence, goal.side);
  goal.keep = {counts_for_levels(goal.levels, split, is_guaranteed, tail)};
}

std::vector<QuantileResult> quantiles_of(const Pooled& pooled, const Goal& goal,
                                         Diagnosis& diagnosis) {
  const Numbers& levels = goal.levels;
  const bool is_guaranteed = needs_bounds(goal.method);
  const double confidence =
      goal.confidence_among(levels.size() * pooled.columns.size(), pooled.looks);
  std::vector<QuantileResult> results;
  for (const double level : levels) {
    for (const PooledValues& column : pooled.columns) {
      const AtLevel at(column, level);
      QuantileResult own{level, at.quantile(is_guaranteed, confidence, goal.side),
                         at.tail_mean(is_guaranteed, confidence, goal.side), 0, pooled.excess <= 1};
      own.interval.confidence = own.tail_mean.confidence = goal.confidence;
      if (own.interval.caveat == Caveat::few_points) {
        const std::string count = rounded(at.count_beyond(), 2), &adapt = diagnosis.adapt;
        diagnosis.add(codes::few_points, results.size(),
                      count == "1" ? "only one value" : message("only about ", count, " values"),
                      message(count == "1" ? " lies" : " lie", " beyond the level ", level,
                              ", too few for an asymptotic interval; raise the budget, ",
                              adapt.empty() ? "" : "give " + adapt + " to draw the points there, ",
                              "or use the method gaffke"));
      }
      results.push_back(own);
    }
  }
  return results;
}

std::vector<QuantileResult> run_quantiles(const Source& source, ProposalPlan& pilot,
                                          Diagnosis& diagnosis) {
  const Goal& goal = pilot.goal;
  const Pooled pooled = goal.keep.values ? pool_all(source.runner, goal, pilot.plain_share)
                                         : pool_tails(source.runner, goal);
  pilot.goal.split.n = pooled.n;
  const u64 spent = source.runner.evaluations();
  if (pooled.excess > 1) {
    diagnosis.add(
        codes::tolerance_unmet, Diagnosis::all_outputs,
        message(
            "the run reached ", pooled.is_full ? "the memory limit" : "its cap", " after ",
            with_commas(spent), " evaluations with a half width ", rounded(pooled.excess, 3),
            " times the tolerance; ", pooled.is_full ? "loosen it" : "raise budget",
            ", or give atol for a quantile near 0",
            diagnosis.adapt.empty() ? "" : ", or " + diagnosis.adapt + " for an extreme level"));
  }
  if (!needs_bounds(goal.method)) check_pilot(pilot, pooled.columns, source.measure, diagnosis);
  std::vector<QuantileResult> results = quantiles_of(pooled, goal, diagnosis);
  for (QuantileResult& each : results) each.evaluations = spent;
  return results;
}

std::vector<QuantileResult> quantile(const Sampler& sampler, const Measure& measure,
                                     const Callee& f, const Numbers& levels,
                                     const Options& options) {
  LocalJob job(sampler, measure, f, options);
  const Goal asked = checked_goal(job.problem, levels, options);
  job.budget = asked.budget;
  ProposalPlan pilot{{asked}};
  if (options.adapt == true) {
    check_budget(asked.budget, {1, least_event_budget});
    pilot = learn_quantiles(job.source(), asked);
  } else if (!asked.tolerances.empty()) {
    pilot.goal.split = usual_split(job.problem.set, asked);
  } else {
    plan_for_tails(job.problem.set, pilot.goal, {});
    require_room(static_cast<double>(pilot.goal.keep.extremes.total()));
  }
  std::vector<QuantileResult> results = run_quantiles(job.source(), pilot, job.diagnosis);
  for (std::size_t k = 0; k < results.size(); ++k) {
    results[k].warnings = job.diagnosis.about(k, results[k].interval);
  }
  job.report_the_end();
  return results;
}

}  // namespace rqmc::detail
