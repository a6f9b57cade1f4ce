#include <rqmc/integrate.hpp>

#include "jobs/adapt.hpp"
#include "jobs/local_job.hpp"
#include "jobs/main_run.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

std::vector<Result> integrate(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const Options& options) {
  if (options.bounds && !options.bounds_of_outputs.empty()) {
    refuse("bounds and bounds_of_outputs are both given; leave one out");
  }
  LocalJob job(sampler, measure, f, options);
  job.problem.bounds = options.bounds ? std::vector{*options.bounds} : options.bounds_of_outputs;
  MainRunPlan plan{goal_of(options, job.problem.scale(), job.problem.set.max_points)};
  plan.goal.check_outputs(f.outputs);
  job.budget = plan.goal.budget;
  if (options.adapt) {
    plan = learn(job.source(), plan.goal, range_term_of(plan.goal.method)).plan;
  } else {
    plan.split = usual_split(job.problem.set, plan.goal);
  }
  std::vector<Result> results = run_main(job.runner, plan.goal, plan.split);
  for (Result& result : results) {
    if (options.adapt) result.adaptation = plan.adaptation;
  }
  job.report_the_end();
  return results;
}

}  // namespace rqmc::detail
