#include <rqmc/integrate.hpp>

#include "jobs/adapt.hpp"
#include "jobs/main_run.hpp"
#include "stopping/splitting.hpp"
#include "support/access.hpp"

namespace rqmc::detail {

Result integrate(const Sampler& sampler, const Measure& measure, const TileFunction& f,
                 const Options& options) {
  const CallersIntegrand integrand(f);
  Problem problem{Access::points(sampler), Access::map(measure).get(), integrand, {}, options.seed,
                  options.threads};
  if (options.bounds) problem.bounds = {*options.bounds};
  LocalRunner runner(problem);
  const Goal goal = goal_of(options, problem.scale(), problem.set.max_points);
  if (!options.adapt) return run_main(runner, goal, usual_split(problem.set, goal));
  const MainRunPlan plan =
      learn({runner, problem.set, problem.seed}, goal, range_term_of(goal.method)).plan;
  Result result = run_main(runner, plan.goal, plan.split);
  result.adaptation = plan.adaptation;
  return result;
}

}  // namespace rqmc::detail
