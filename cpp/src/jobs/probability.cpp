#include <rqmc/probability.hpp>

#include "intervals/values.hpp"
#include "jobs/event.hpp"
#include "jobs/local_job.hpp"
#include "jobs/main_run.hpp"
#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

std::vector<rqmc::Region> regions_of(const ProposalPlan& pilot, const Map* measure) {
  std::vector<rqmc::Region> regions;
  regions.reserve(pilot.regions.size());
  Buffer<double> scratch;
  for (const auto& [share, scores] : pilot.regions) {
    Numbers point = scores;
    if (measure != nullptr) {
      measure->from_scores(point.data(), 1, point.size(), scratch);
    } else {
      scores_to_cube(point.data(), point.size());
    }
    regions.push_back({share, std::move(point)});
  }
  return regions;
}

bool has_lost_a_region(const ProposalPlan& pilot, const std::vector<double>& means) {
  if (pilot.means.empty() || pilot.means[0].mean == 0) return pilot.is_thin;
  const auto [mean, error, log_scale] = pilot.means[0];
  const auto [own, deviation] = mean_and_deviation(means);
  const double unit = std::exp(log_scale), own_error = deviation / std::sqrt(means.size());
  return pilot.is_thin || disagree(mean, error, own / unit, own_error / unit);
}

}  // namespace

ProbabilityResult probability(const Sampler& sampler, const Measure& measure, const Callee& f,
                              Threshold threshold, const Options& options) {
  if (!std::isfinite(threshold.value))
    refuse("the threshold is ", threshold.value, "; give a finite one");
  LocalJob job(sampler, measure, f, options);
  require_distribution(job.problem, options);
  const Event event{threshold.value, threshold.is_above};
  job.problem.event = event;
  job.problem.bounds = {{0, 1}};
  Options own = options;
  own.method = options.method.value_or(Method::hall);
  const Goal asked = goal_of(own, job.problem.scale(), job.problem.set.max_points);
  check_budget(job.budget = asked.budget, {1, least_event_budget});
  const bool is_guaranteed = needs_bounds(asked.method);

  ProposalPlan pilot = learn_event(job.source(), asked, event);
  Goal& goal = pilot.plan.goal;
  goal.scale = {
      {bounds_of_event_values(pilot.plain_share, is_guaranteed, false)}, 1, {{0, 1}}, {0}};
  const bool gives_up = !pilot.has_arrived && !is_guaranteed && !goal.tolerances.empty();
  if (gives_up) {
    goal.tolerances.clear();
    pilot.plan.split =
        split_after_failed_pilot(pilot.plan.split, goal.budget, job.runner.evaluations);
  }
  const Result run = run_main(job.runner, goal, pilot.plan.split)[0];

  Interval found = run.interval;
  if (!is_guaranteed && !(pilot.has_arrived && found.estimate > 0)) {
    const auto points = static_cast<double>(run.n * run.replicate_means.size());
    found = widened_for_unseen(found, options.side, pilot.plain_share * points);
    found.caveat = Caveat::poor_pilot;
  } else if (!is_guaranteed && has_lost_a_region(pilot, run.replicate_means)) {
    found.caveat = Caveat::poor_pilot;
  }
  job.report_the_end();
  return {found, regions_of(pilot, job.problem.measure), run.evaluations,
          run.converged && !gives_up};
}

}  // namespace rqmc::detail
