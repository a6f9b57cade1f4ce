#include <rqmc/quantile.hpp>

#include "intervals/values.hpp"
#include "jobs/local_job.hpp"
#include "jobs/wide_probe.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

Goal checked_goal(const Problem& problem, const Numbers& levels, Options options) {
  if (levels.empty()) refuse("there are no levels; give one such as 0.99");
  for (const double level : levels) {
    if (!(level > 0 && level < 1))
      refuse("a level is ", level, "; give probabilities strictly between 0 and 1");
  }
  require_distribution(problem, options);
  const bool is_default = !options.method;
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
  goal.widens_for_tails = goal.widens_for_doubts = is_default;
  return goal;
}

// The `count` largest values, as far as they were kept.
Numbers largest_of(const PooledValues& column, std::size_t count) {
  const Numbers& values = column.values;
  return {values.end() - static_cast<std::ptrdiff_t>(std::min(count, values.size())), values.end()};
}

// Rounding keeps the order of the values, so it moves a quantile only by its own.
void allow_for_rounding(QuantileResult& result, double rounding, std::size_t row,
                        Diagnosis& diagnosis) {
  for (Interval* found : {&result.interval, &result.tail_mean}) {
    const double margin = rounding * std::abs(found->estimate);
    if (diagnosis.widens) *found = within_mean_bounds(*found, {-infinity, infinity}, margin);
    if (found == &result.interval) check_rounding(margin, *found, row, diagnosis);
  }
}

// What a pilot has missed lies farther out, and so moves the quantile that way.
void open_outer_ends(QuantileResult& result) {
  const Sides outer{result.level < 0.5, result.level >= 0.5};
  result.interval = opened(result.interval, outer);
  result.tail_mean = opened(result.tail_mean, outer);
}

// Values that no ordinary point has reached barely move a quantile, but may make up a tail's mean.
void allow_for_unseen(std::vector<QuantileResult>& results, const Pooled& pooled,
                      const WideProbe& probe, Diagnosis& diagnosis) {
  for (std::size_t output = 0; output < pooled.columns.size(); ++output) {
    const PooledValues& column = pooled.columns[output];
    const Numbers seen = largest_of(column, keep_for_tails.extremes.largest);
    const double unseen = probe.beyond(seen, column.n * column.replicates, output, 1).mean();
    for (std::size_t row = output; row < results.size(); row += pooled.columns.size()) {
      Interval& found = results[row].tail_mean;
      const double more = unseen / (1 - results[row].level);
      const bool is_large = more > unseen_to_open * (found.high - found.estimate);
      found.high = is_large ? infinity : found.high + more;
      if (is_large) report_unseen_tail(row, diagnosis);
    }
  }
}

}  // namespace

bool needs_pilot(const Goal& goal) {
  constexpr double fewest_without = 10;  // Expected values beyond a level, for two finite ends.
  constexpr u64 least_budget = 512;
  const double rarest = std::min(min_of(goal.levels), 1 - max_of(goal.levels));
  return goal.repairs && goal.budget >= least_budget && rarest < far_level &&
         rarest * static_cast<double>(goal.budget) < fewest_without;
}

void plan_for_tails(const PointSet& set, Goal& goal, Sizes given, bool favours_powers_of_two) {
  const bool is_guaranteed = needs_bounds(goal.method);
  Split& split = goal.split = usual_split(set, goal, given, favours_powers_of_two);
  if (is_guaranteed && !set.needs_all_points() && given.n == 0 && given.replicates == 0) {
    const u64 n = n_for_levels(goal.levels, goal.budget, split.n, set.max_points);
    split = {n, goal.budget / n};
  }
  const double tail = tail_probability(goal.confidence, goal.side);
  goal.keep = {counts_for_levels(goal.levels, split, is_guaranteed, tail)};
  // The mean above any level depends on the largest values.
  std::size_t& largest = goal.keep.extremes.largest;
  if (goal.repairs) largest = std::max(largest, keep_for_tails.extremes.largest);
}

std::vector<QuantileResult> quantiles_of(const Pooled& pooled, const Goal& goal,
                                         Diagnosis& diagnosis) {
  const Numbers& levels = goal.levels;
  const bool is_guaranteed = needs_bounds(goal.method);
  const double confidence =
      goal.confidence_among(levels.size() * pooled.columns.size(), pooled.looks);
  diagnosis.widens = goal.widens_for_doubts;
  double rounding = goal.rounding_seen({});
  for (const PooledValues& column : pooled.columns)
    rounding = std::max(rounding, rounding_in(largest_of(column, keep_for_tails.extremes.largest)));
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
                      message(count == "1" ? " lies" : " lie", " beyond the level ", level, ", so ",
                              diagnosis.outcome(), "; raise the budget, ",
                              adapt.empty() ? "" : "give " + adapt + " to draw the points there, ",
                              "or use the method gaffke"));
        if (diagnosis.widens)
          own.interval = at.widened_for_few(own.interval, confidence, goal.side);
      }
      allow_for_rounding(own, rounding, results.size(), diagnosis);
      results.push_back(own);
    }
  }
  return results;
}

std::vector<QuantileResult> run_quantiles(const Source& source, ProposalPlan& pilot,
                                          Diagnosis& diagnosis) {
  Goal& goal = pilot.goal;
  const bool probes = goal.repairs && !has_weights(source.measure);
  const u64 probe_size = probes ? wide_probe_size(goal.budget) : 0;
  if (probe_size != 0) make_room(goal, probe_size);
  const Pooled pooled = goal.keep.values ? pool_all(source.runner, goal, pilot.plain_share)
                                         : pool_tails(source.runner, goal);
  goal.split.n = pooled.n;
  const WideProbe probe = probe_size == 0 ? WideProbe() : WideProbe(source, probe_size, false);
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
  diagnosis.widens = goal.widens_for_doubts;
  const bool is_sound =
      needs_bounds(goal.method) || check_pilot(pilot, pooled.columns, source.measure, diagnosis);
  std::vector<QuantileResult> results = quantiles_of(pooled, goal, diagnosis);
  allow_for_unseen(results, pooled, probe, diagnosis);
  for (QuantileResult& each : results) {
    each.evaluations = spent;
    if (is_sound || !goal.widens_for_doubts) continue;
    open_outer_ends(each);
    each.converged &= goal.tolerances.empty();
  }
  return results;
}

std::vector<QuantileResult> quantile(const Sampler& sampler, const Measure& measure,
                                     const Callee& f, const Numbers& levels,
                                     const Options& options) {
  LocalJob job(sampler, measure, f, options);
  Goal asked = checked_goal(job.problem, levels, options);
  job.budget = asked.budget;
  job.allow_repairs(asked);
  const bool adapts = options.adapt.value_or(needs_pilot(asked));
  if (adapts) {
    asked.repairs = false;
    check_budget(asked.budget, {1, least_event_budget});
  } else if (!asked.tolerances.empty()) {
    asked.split = usual_split(job.problem.set, asked);
  } else {
    plan_for_tails(job.problem.set, asked, {});
    require_room(static_cast<double>(asked.keep.extremes.total()));
  }
  job.check_rows(asked);
  ProposalPlan pilot = adapts ? learn_quantiles(job.source(), asked) : ProposalPlan{{asked}};
  std::vector<QuantileResult> results = run_quantiles(job.source(), pilot, job.diagnosis);
  for (std::size_t k = 0; k < results.size(); ++k) {
    results[k].warnings = job.diagnosis.about(k, results[k].interval);
  }
  job.report_the_end();
  return results;
}

}  // namespace rqmc::detail
