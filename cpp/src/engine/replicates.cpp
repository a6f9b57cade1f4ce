#include <rqmc/replicates.hpp>

#include "engine/callers_integrand.hpp"
#include "engine/engine.hpp"
#include "support/access.hpp"

namespace rqmc::detail {
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, const Callee& f) {
  const CallersIntegrand integrand(f);
  Problem problem{Access::points(sampler),
                  Access::map(measure).get(),
                  integrand,
                  {},
                  plan.seed,
                  integrand.threads_for(plan.threads)};
  if (plan.bounds) problem.bounds = {*plan.bounds};
  check_replicate_size(problem.set, plan.n);
  const Summary summary = summarize(problem, {{plan.first_replicate, plan.replicates, 0, plan.n}});
  return means_of(summary, 0, plan.n, problem.scale());
}

}  // namespace rqmc::detail
