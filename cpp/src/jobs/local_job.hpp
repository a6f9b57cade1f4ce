// A job in this process: its runner, and what it sets up around a C++ caller's function.
#pragma once

#include <map>
#include <rqmc/integrate.hpp>
#include <utility>

#include "engine/callers_integrand.hpp"
#include "jobs/jobs.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {

class LocalRunner final : public Runner {
 public:
  // For `tile_points`, see summarize.
  explicit LocalRunner(const Problem& problem, u64 tile_points = 0)
      : problem_(problem), tile_points_(tile_points) {}

  Summary run(const Request& request, u64 skipped) override {
    const Span& span = request.span;
    Summary& known = summaries_[{span.first_replicate, span.start, span.count, request.learned}];
    const u64 done = known.outputs == 0 ? 0 : known.replicates();
    if (done < span.replicates) {
      Request rest = request;
      rest.span = {span.first_replicate + done, span.replicates - done, span.start, span.count};
      const Summary fresh = counted(rest, tile_points_);
      known.outputs = fresh.outputs;
      append(known.moments, fresh.moments);
      append(known.values, fresh.values);
      known.extremes.merge(fresh.extremes, request.keep.extremes);
    }
    const double* moments = known.moments.data();
    return {known.outputs,
            {moments + 2 * known.outputs * skipped, moments + 2 * known.outputs * span.replicates},
            known.values,
            known.extremes};
  }

  Summary evaluate_afresh(const Request& request, u64 batch) override {
    return counted(request, batch);
  }

  [[nodiscard]] u64 evaluations() const override { return evaluations_; }

  std::string avoidable_failure() override { return std::exchange(failure_, ""); }

 private:
  Summary counted(const Request& request, u64 tile_points) try {
    Summary summary = summarize(problem_, request, tile_points);
    evaluations_ += request.span.size();
    return summary;
  } catch (const BadValue& bad) {
    evaluations_ += bad.evaluations;
    if (!std::isfinite(bad.value)) failure_ = bad.finding;
    throw;
  }

  const Problem& problem_;
  u64 tile_points_, evaluations_ = 0;
  std::string failure_;
  std::map<std::tuple<u64, u64, u64, std::shared_ptr<const Map>>, Summary> summaries_;
};

struct LocalJob {
  LocalJob(const Sampler& sampler, const Measure& measure, const Callee& f, const Options& given)
      : options(given),
        integrand(f, reporter()),
        problem(integrand.problem_on(sampler, measure, options.seed, options.threads)) {}

  [[nodiscard]] Source source() {
    return {runner, problem.set, problem.seed, latest_learner, problem.measure};
  }
  // They are the default, where the caller has named no method and has no guarantee.
  void allow_repairs(Goal& goal) {
    goal.repairs = goal.widens_for_tails && !options.adapt && !problem.set.needs_all_points();
    if (goal.repairs) diagnosis.adapt.clear();
  }
  // For a job with no pilot that does so itself.
  void check_rows(Goal& goal) {
    if (problem.set.needs_all_points() || goal.budget < least_checked_budget) return;
    const RowCheck check = check_few_rows(runner, goal);
    goal.rounding = check.rounding;
    make_room(goal, check.evaluations);
  }
  // It is too late to cancel.
  void report_the_end() const {
    if (options.progress) options.progress(runner.evaluations(), budget);
  }

  MaskedTraps masked;  // First, so that it covers the others.
  const Options& options;
  u64 budget = 0;  // For the reports.
  CallersIntegrand integrand;
  Problem problem;
  LocalRunner runner{problem};
  Diagnosis diagnosis{options.adapt == true ? "" : "the option adapt"};

 private:
  std::function<void(u64)> reporter() {
    if (!options.progress) return nullptr;
    return [this](u64 done) {
      if (!options.progress(done, budget)) throw Cancelled();
    };
  }
};

}  // namespace rqmc::detail
