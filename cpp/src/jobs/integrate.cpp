#include <rqmc/integrate.hpp>

#include "jobs/jobs.hpp"
#include "jobs/local_job.hpp"
#include "learning/learning.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

std::vector<Result> integrate(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const Options& options) {
  if (options.bounds && !options.bounds_of_outputs.empty()) {
    refuse("bounds and bounds_of_outputs are both given; leave one out");
  }
  LocalJob job(sampler, measure, f, options);
  job.problem.bounds = options.bounds ? std::vector{*options.bounds} : options.bounds_of_outputs;
  const Goal asked = goal_of(options, job.problem.scale(), job.problem.set.max_points);
  asked.check_outputs(f.outputs);
  job.budget = asked.budget;
  Diagnosis& diagnosis = job.diagnosis;
  if (job.problem.bounds.empty()) diagnosis.bounds = "the option bounds";
  if (f.outputs > 1) diagnosis.which = [](std::size_t k) { return message(" of output ", k); };

  ProposalPlan pilot = options.adapt ? learn(job.source(), asked, range_term_of(asked.method))
                                     : ProposalPlan{{asked, usual_split(job.problem.set, asked)}};
  const MainRunPlan& plan = pilot.plan;
  Stop stop;
  try {
    stop = run_main(job.runner, plan.goal, plan.split);
  } catch (const BadValue& bad) {
    if (!plan.has_proposal() || std::isfinite(bad.value)) throw;
    pilot = without_proposal(pilot, bad.finding, diagnosis);
    stop = run_main(job.runner, plan.goal, plan.split);
  }
  check_means(seen_in(stop, plan.goal, job.runner), diagnosis);
  check_pilot(pilot, stop.summary, job.problem.measure, diagnosis);

  std::vector<Result> results;
  for (std::size_t output = 0; output < stop.summary.outputs; ++output) {
    Result& own = results.emplace_back(
        Result{stop.intervals[output], means_of(stop.summary, output, stop.n, plan.goal.scale),
               stop.n, job.runner.evaluations(), stop.converged, std::nullopt});
    if (options.adapt) own.adaptation = plan.adaptation;
    own.warnings = diagnosis.about(output, own.interval);
  }
  job.report_the_end();
  return results;
}

ProposalPlan learn(const Source& source, const Goal& goal, double range_term) {
  check_can_learn(source.set);
  if (range_term > 0 && goal.scale.bounds.empty()) {
    refuse("with adapt, this method needs bounds on every value; give them, or use hall");
  }
  for (const Bounds& bounds : goal.scale.bounds) {
    if (range_term > 0) check_finite_bounds(bounds, "a guarantee with adapt");
  }
  const RowCheck check = check_rows(source, goal);
  goal.check_outputs(check.outputs);
  Goal rest = goal;
  rest.knows_rare_events = source.learner >= first_with_proposals;
  rest.budget -= check.evaluations;
  ProposalPlan found{range_term > 0 ? learn_surrogate(source, rest, check.outputs, range_term)
                                    : learn_rotation(source, rest, check.outputs)};
  if (found.plan.is_hard) found = learn_peak(source, found.plan);
  found.plan.adaptation.evaluations = goal.budget - found.plan.goal.budget;
  return found;
}

ProposalPlan learn_posterior(const Source& source, const Goal& goal, double) {
  check_can_learn(source.set);
  MainRunPlan plain{goal};
  plain.has_logs = true;
  plain.goal.budget -= check_rows(source, goal).evaluations;
  ProposalPlan found = learn_peak(source, plain, true);
  found.plan.adaptation.evaluations = goal.budget - found.plan.goal.budget;
  return found;
}

ProposalPlan without_proposal(ProposalPlan pilot, const std::string& finding,
                              Diagnosis& diagnosis) {
  const std::string text =
      ", at a point that the pilot's importance sampling chose, so the run restarted without its "
      "proposal and may exceed its budget; write f to avoid overflow and cancellation there, as "
      "with expm1";
  diagnosis.add(codes::proposal_failed, Diagnosis::all_outputs,
                finding + text + (diagnosis.log.empty() ? "" : " or " + diagnosis.log));
  MainRunPlan& plan = pilot.plan;
  plan.goal.learned = nullptr;
  // How far the failed run got depends on the threads, and the result must not.
  plan.split.n = std::max<u64>(plan.split.n / 2, 1);
  plan.adaptation = {"nothing usable", plan.adaptation.evaluations};
  return pilot;
}

}  // namespace rqmc::detail
