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

// For an event that the pilot has not reached.
void report_unseen(const Interval& found, Diagnosis& diagnosis) {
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
}

// Whether the run's own values leave its interval in doubt.
bool is_doubted(const Stop& stop) {
  const auto has_doubt = [](const Tail& x) {
    return x.caveat != Caveat::none && !x.is_allowed_for();
  };
  return std::any_of(stop.tails.begin(), stop.tails.end(), has_doubt) ||
         stop.intervals[0].caveat == Caveat::zero_width;
}

}  // namespace

ProbabilityResult run_event(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis) {
  Goal& goal = pilot.goal;
  Split& split = pilot.goal.split;
  const bool is_guaranteed = needs_bounds(goal.method);
  diagnosis.widens = goal.widens_for_doubts;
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
  bool is_converged = stop.converged && !gives_up;

  // With failures, the first column counts them outside the event and the last inside it.
  Interval found = stop.intervals[0];
  found.high = stop.intervals.back().high;
  if (goal.reading.brackets_failures)
    found.estimate = (found.estimate + stop.intervals[1].estimate) / 2;
  // Whatever the proposal has missed, the points that kept the inputs' own distribution missed too.
  const auto plain_points = pilot.plain_share * static_cast<double>(split.n * split.replicates);
  const double unseen = unseen_share(found.confidence, goal.side, 1) / plain_points;
  if (!is_guaranteed && !(pilot.has_arrived && found.estimate > 0)) {
    report_unseen(found, diagnosis);
    found.caveat = Caveat::poor_pilot;
    found = within_mean_bounds(found, {0, 1}, unseen);
  } else {
    check_stop(stop, goal, source.runner, diagnosis);
    const bool is_sound =
        is_guaranteed ||
        (check_pilot(pilot, stop.summary, source.measure, diagnosis) && !is_doubted(stop));
    if (!is_sound && goal.widens_for_doubts) {
      const Interval wide = within_mean_bounds(found, {0, 1}, unseen);
      if (found.estimate > 0.5) found.low = wide.low;
      if (found.estimate <= 0.5) found.high = wide.high;
      is_converged &= goal.tolerances.empty();
    }
    if (!is_guaranteed && 1 - found.estimate < 1e-13) {
      diagnosis.add(
          codes::rounding, 0,
          "the probability is too near 1 for double precision; ask for the opposite event");
    }
  }
  ProbabilityResult result{found, {}, source.runner.evaluations(), is_converged};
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
  asked.widens_for_doubts = !options.method;
  check_budget(job.budget = asked.budget, {1, least_event_budget});

  job.check_rows(asked);
  ProposalPlan pilot = learn_event(job.source(), asked);
  ProbabilityResult result = run_event(job.source(), pilot, job.diagnosis);
  result.interval.confidence = options.confidence;
  result.warnings = job.diagnosis.about(0, result.interval);
  job.report_the_end();
  return result;
}

}  // namespace rqmc::detail
