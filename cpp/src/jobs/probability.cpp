#include <rqmc/probability.hpp>

#include "intervals/values.hpp"
#include "jobs/local_job.hpp"

namespace rqmc::detail {
namespace {

// No weight passes 1 over the share of the points that keep the inputs' own distribution, unless
// the measure has weights of its own.
Scale scale_of(const ProposalPlan& pilot, const Map* measure) {
  constexpr double rounding = 1e-9;
  const Goal& goal = pilot.goal;
  const double most = has_weights(measure) ? 1e300 : (1 + rounding) / pilot.plain_share;
  const std::size_t columns = goal.reading.brackets_failures ? 2 : 1;
  return {std::vector<Bounds>(columns, {needs_bounds(goal.method) ? 0 : -most, most}), 1,
          std::vector<Bounds>(columns, {0, 1}), Numbers(columns)};
}

// For an event that the run has barely seen: all that is known is that some plain points missed it.
Interval widened_for_unseen(Interval found, Side side, double plain_points, Diagnosis& diagnosis) {
  const bool is_common = found.estimate > 0.5, was_seen = found.estimate > 0 && found.estimate < 1;
  diagnosis.add(
      codes::not_reached, 0,
      message(
          "the pilot did not reach ", is_common ? "any point outside " : "", "the event, so it ",
          was_seen    ? "was seen too seldom"
          : is_common ? "may be certain"
                      : "may be impossible",
          ", and the interval only bounds its probability; check the threshold and its sign, raise "
          "the budget, or return a margin that varies with the inputs where f is now constant"));
  found.caveat = Caveat::poor_pilot;
  const double unseen = -std::log(tail_probability(found.confidence, side)) / plain_points;
  return within_mean_bounds(found, {0, 1}, unseen);
}

}  // namespace

ProbabilityResult run_event(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis) {
  Goal& goal = pilot.goal;
  Split& split = pilot.goal.split;
  const bool is_guaranteed = needs_bounds(goal.method);
  goal.scale = scale_of(pilot, source.measure);
  goal.has_bounded_weights =
      source.learner >= first_with_search && pilot.has_proposal() && !has_weights(source.measure);
  // After a pilot that never arrived, more points would not meet a tolerance either. So the main
  // run gets about as many points as the pilot had.
  const bool gives_up = !pilot.has_arrived && !is_guaranteed && !goal.tolerances.empty();
  if (gives_up) {
    goal.tolerances.clear();
    const u64 wanted = std::max(source.runner.evaluations(), split.n * split.replicates);
    split.replicates = std::min(goal.budget, wanted) / split.n;
  }
  const Stop stop = run_main(source.runner, goal);
  split = {stop.n, stop.summary.replicates()};

  // With failures, the first column counts them outside the event and the last inside it.
  Interval found = stop.intervals[0];
  found.high = stop.intervals.back().high;
  if (goal.reading.brackets_failures)
    found.estimate = (found.estimate + stop.intervals[1].estimate) / 2;
  if (!is_guaranteed && !(pilot.has_arrived && found.estimate > 0)) {
    const auto points = static_cast<double>(split.n * split.replicates);
    found = widened_for_unseen(found, goal.side, pilot.plain_share * points, diagnosis);
  } else {
    check_stop(stop, goal, source.runner, diagnosis);
    if (!is_guaranteed) check_pilot(pilot, stop.summary, source.measure, diagnosis);
    if (!is_guaranteed && 1 - found.estimate < 1e-13) {
      diagnosis.add(
          codes::rounding, 0,
          "the probability is too near 1 for double precision; ask for the opposite event");
    }
  }
  ProbabilityResult result{found, {}, source.runner.evaluations(), stop.converged && !gives_up};
  for (const auto& [share, scores, output] : pilot.regions) {
    result.regions.push_back({share, inputs_at(scores, source.measure)});
    result.region_outputs.push_back(output);
  }
  result.mode_shares = pilot.mode_shares;
  return result;
}

ProbabilityResult probability(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const std::vector<Threshold>& thresholds,
                              std::optional<System> system, const Options& options) {
  Event event{{},
              !system                    ? Event::System::none
              : system == System::series ? Event::System::series
                                         : Event::System::parallel};
  for (const auto& [value, is_above] : thresholds) {
    if (!std::isfinite(value)) refuse("the threshold is ", value, "; give a finite one");
    event.limits.push_back({value, is_above});
  }
  LocalJob job(sampler, measure, f, options);
  require_distribution(job.problem, options);
  job.problem.reading.event = event;
  job.problem.bounds = {{0, 1}};
  job.diagnosis.adapt.clear();
  Options own = options;
  own.method = options.method.value_or(Method::hall);
  Goal asked = goal_of(own, job.problem.scale(), job.problem.set.max_points);
  asked.reading = job.problem.reading;
  check_budget(job.budget = asked.budget, {1, least_event_budget});

  ProposalPlan pilot = learn_event(job.source(), asked);
  ProbabilityResult result = run_event(job.source(), pilot, job.diagnosis);
  result.warnings = job.diagnosis.about(0, result.interval);
  job.report_the_end();
  return result;
}

}  // namespace rqmc::detail
