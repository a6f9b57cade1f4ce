#include <rqmc/quantile.hpp>

#include "intervals/values.hpp"
#include "jobs/event.hpp"
#include "jobs/local_job.hpp"
#include "jobs/main_run.hpp"
#include "proposal/proposals.hpp"
#include "quantiles/pooling.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"
#include "support/limits.hpp"

namespace rqmc::detail {
namespace {

Goal checked_goal(const Problem& problem, const Numbers& levels, Options options) {
  if (levels.empty()) refuse("there are no levels; give one such as 0.99");
  for (const double level : levels) {
    if (!(level > 0 && level < 1))
      refuse("a level is ", level, "; give chances strictly between 0 and 1");
  }
  require_distribution(problem, options);
  options.method = options.method.value_or(Method::student);
  if (options.method != Method::student && options.method != Method::gaffke) {
    refuse("this method does not serve a quantile; use student or gaffke");
  }
  if (options.budget == 0 && (options.atol != 0 || options.rtol != 0))
    options.budget = default_quantile_cap;
  Goal goal =
      goal_of(options, {{{0, 1}}}, problem.set.max_points);  // The shares have those bounds.
  goal.scale = problem.scale();
  return goal;
}

void require_room(u64 values) {
  if (100 * static_cast<double>(values) <= usable_memory()) return;
  refuse("keeping ", values, " values would fill the memory; lower the budget");
}

Pooled pool_at_budget(LocalJob& job, const Goal& goal, const Numbers& levels) {
  const PointSet& set = job.problem.set;
  Split split = usual_split(set, goal);
  if (needs_bounds(goal.method) && !set.needs_all_points()) {
    const u64 n = n_for_levels(levels, goal.budget, split.n, set.max_points);
    split = {n, goal.budget / n};
  }
  const ExtremeCounts counts = counts_for_levels(levels, split, needs_bounds(goal.method),
                                                 tail_probability(goal.confidence, goal.side));
  require_room(counts.total());
  return {pool_tails(job.runner, split, counts), split.n};
}

bool is_in_doubt(const ProposalPlan& pilot, double level, const AtLevel& at) {
  const auto disagrees = [&](const PooledQuantile& own) {
    if (own.level != level) return false;
    const auto [ratio, error] = at.chance_beyond(own.value);
    return disagree(1, own.error, ratio, error);
  };
  return !pilot.has_arrived || pilot.is_thin ||
         std::any_of(pilot.quantiles.begin(), pilot.quantiles.end(), disagrees);
}

}  // namespace

std::vector<QuantileResult> quantile(const Sampler& sampler, const Measure& measure,
                                     const Callee& f, const Numbers& levels,
                                     const Options& options) {
  LocalJob job(sampler, measure, f, options);
  const Goal asked = checked_goal(job.problem, levels, options);
  job.budget = asked.budget;
  ProposalPlan pilot{{asked}};
  if (options.adapt) {
    check_budget(asked.budget, {1, least_event_budget});
    pilot = learn_quantiles(job.source(), asked, levels);
  } else if (!asked.tolerances.empty()) {
    pilot.plan.split = usual_split(job.problem.set, asked);
  }
  const Pooled pooled = options.adapt || !asked.tolerances.empty()
                            ? pool_all(job.runner, pilot.plan.goal, pilot.plan.split, levels,
                                       pilot.plain_share, require_room)
                            : pool_at_budget(job, asked, levels);
  const bool is_guaranteed = needs_bounds(asked.method);
  const double confidence = asked.confidence_among(levels.size(), pooled.looks);
  std::vector<QuantileResult> results;
  results.reserve(levels.size());
  for (const double level : levels) {
    const AtLevel at(pooled.columns[0], level);
    QuantileResult own{level, at.quantile(is_guaranteed, confidence, asked.side),
                       at.tail_mean(is_guaranteed, confidence, asked.side), job.runner.evaluations,
                       pooled.excess <= 1};
    own.interval.confidence = own.tail_mean.confidence = asked.confidence;
    if (!is_guaranteed && is_in_doubt(pilot, level, at)) own.interval.caveat = Caveat::poor_pilot;
    results.push_back(own);
  }
  job.report_the_end();
  return results;
}

}  // namespace rqmc::detail
