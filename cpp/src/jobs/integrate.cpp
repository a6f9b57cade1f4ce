#include <rqmc/integrate.hpp>

#include "jobs/local_job.hpp"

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

}  // namespace rqmc::detail
