#include <rqmc/integrate.hpp>

#include "jobs/jobs.hpp"
#include "jobs/local_job.hpp"
#include "jobs/repair.hpp"
#include "learning/learning.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

void drop_proposal(ProposalPlan& pilot, const std::string& finding, Diagnosis& diagnosis) {
  report_failed_proposal(finding, diagnosis);
  if (pilot.goal.learned->frame() != nullptr) pilot.regions.clear();  // Their scores are its own.
  pilot.goal.learned = nullptr;
  // How far the failed run got depends on the threads, and the result must not.
  pilot.goal.split.n = std::max<u64>(pilot.goal.split.n / 2, 1);
  pilot.adaptation = {"nothing usable", pilot.adaptation.evaluations};
}

}  // namespace

std::vector<Result> integrate(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const Options& options) {
  if (options.bounds && !options.bounds_of_outputs.empty()) {
    refuse("bounds and bounds_of_outputs are both given; leave one out");
  }
  LocalJob job(sampler, measure, f, options);
  job.problem.bounds = options.bounds ? std::vector{*options.bounds} : options.bounds_of_outputs;
  Goal asked = goal_of(options, job.problem.scale(), job.problem.set.max_points);
  asked.check_outputs(f.outputs);
  job.allow_repairs(asked);
  if (options.budget == 0) asked.late_budget = late_repair_budget;
  job.budget = asked.budget;
  Diagnosis& diagnosis = job.diagnosis;
  if (job.problem.bounds.empty()) diagnosis.bounds = "the option bounds";
  if (f.outputs > 1) diagnosis.which = [](std::size_t k) { return message(" of output ", k); };

  ProposalPlan pilot{{asked}};
  const bool adapts = options.adapt.value_or(false);
  if (adapts) {
    pilot = learn(job.source(), asked);
    const auto* map = dynamic_cast<const LearnedMap*>(pilot.goal.learned.get());
    if (map != nullptr && asked.range_term > 0)
      pilot.goal.scale = map->scale_of_values(asked.scale, f.outputs);
  } else {
    pilot.goal.split = usual_split(job.problem.set, asked);
    job.check_rows(pilot.goal);
  }
  const Stop stop = run_means(job.source(), pilot, diagnosis);

  std::vector<Result> results;
  for (std::size_t output = 0; output < stop.summary.outputs; ++output) {
    Result& own = results.emplace_back(
        Result{stop.intervals[output], means_of(stop.summary, output, stop.n, pilot.goal.scale),
               stop.n, job.runner.evaluations(), stop.converged, std::nullopt});
    own.interval.confidence = options.confidence;
    if (adapts || pilot.adaptation.evaluations != 0) own.adaptation = pilot.adaptation;
    own.warnings = diagnosis.about(output, own.interval);
  }
  job.report_the_end();
  return results;
}

ProposalPlan learn(const Source& source, const Goal& goal) {
  check_can_learn(source.set);
  const bool is_guaranteed = goal.range_term > 0;
  if (is_guaranteed && goal.scale.bounds.empty()) {
    refuse("with adapt, this method needs bounds on every value; give them, or use hall");
  }
  for (const Bounds& bounds : goal.scale.bounds) {
    if (is_guaranteed) check_finite_bounds(bounds, "a guarantee with adapt");
  }
  const RowCheck check = check_rows(source, goal);
  goal.check_outputs(check.outputs);
  Goal rest = goal;
  rest.knows_rare_events = source.learner >= first_with_proposals;
  rest.budget -= check.evaluations;
  rest.rounding = check.rounding;
  ProposalPlan found{{rest}};
  if (!goal.is_posterior)
    found = {(is_guaranteed ? learn_surrogate : learn_rotation)(source, rest, check.outputs)};
  if (goal.is_posterior || found.is_hard) found = learn_peak(source, found, goal.is_posterior);
  found.adaptation.evaluations = goal.budget - found.goal.budget;
  return found;
}

Stop run_means(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis) {
  diagnosis.widens = pilot.goal.widens_for_doubts || pilot.goal.are_shares;
  if (pilot.goal.repairs) return run_repairing(source, pilot, diagnosis);
  Stop stop;
  try {
    stop = run_main(source.runner, pilot.goal);
  } catch (const std::exception&) {
    const std::string finding = pilot.has_proposal() ? source.runner.avoidable_failure() : "";
    if (finding.empty()) throw;
    drop_proposal(pilot, finding, diagnosis);
    stop = run_main(source.runner, pilot.goal);
  }
  const Goal& goal = pilot.goal;
  check_stop(stop, goal, source.runner, diagnosis);
  widen_for_doubts(stop, goal);
  // A pilot knows f's own outputs, and not those that are reported.
  if (stop.view) diagnosis.which = [](std::size_t k) { return message(" of f's output ", k); };
  if (check_pilot(pilot, stop.summary, source.measure, diagnosis) || !goal.widens_for_doubts)
    return stop;
  // What the pilot has missed may have any sign that f has shown.
  stop.converged &= goal.tolerances.empty();
  for (std::size_t output = 0; output < stop.intervals.size(); ++output) {
    Interval& found = stop.intervals[output];
    const double half_mean = found.estimate / goal.scale.common_weight / 2;
    const double least = half_mean - stop.tails[output].below,
                 most = half_mean + stop.tails[output].above;
    constexpr double rounding = 1e-9;
    found = opened(found, {-least >= rounding * most, most >= -rounding * least});
  }
  return stop;
}

}  // namespace rqmc::detail
