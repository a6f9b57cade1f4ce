#pragma once

#include <rqmc/integrate.hpp>

#include "engine/callers_integrand.hpp"
#include "jobs/local_runner.hpp"
#include "learning/learning.hpp"
#include "support/access.hpp"

namespace rqmc::detail {

// What each job sets up around a C++ caller's function.
struct LocalJob {
  LocalJob(const Sampler& sampler, const Measure& measure, const Callee& f, const Options& given)
      : options(given),
        integrand(f, reporter()),
        problem{Access::points(sampler),
                Access::map(measure).get(),
                integrand,
                {},
                options.seed,
                integrand.threads_for(options.threads)} {}

  [[nodiscard]] Source source() { return {runner, problem.set, problem.seed}; }
  // It is too late to cancel.
  void report_the_end() const {
    if (options.progress) options.progress(runner.evaluations, budget);
  }

  const Options& options;
  u64 budget = 0;  // For the reports.
  CallersIntegrand integrand;
  Problem problem;
  LocalRunner runner{problem};

 private:
  std::function<void(u64)> reporter() {
    if (!options.progress) return nullptr;
    return [this](u64 done) {
      if (!options.progress(done, budget)) throw Cancelled();
    };
  }
};

}  // namespace rqmc::detail
