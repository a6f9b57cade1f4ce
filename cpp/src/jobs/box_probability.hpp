#pragma once

#include <map>
#include <mutex>
#include <rqmc/normal_probability.hpp>
#include <rqmc/samplers.hpp>

#include "jobs/diagnosis.hpp"
#include "normal/boxes.hpp"
#include "normal/tilted_box.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// The run that finds the mean of one tilted box.

// Whether a lattice on the periodized integrand is better than Sobol' points on the plain one.
bool suits_lattice(const Triangle& triangle, double df, const Goal& goal);

// The points for each dimension, made once and shared among threads.
class BoxSamplers {
 public:
  const Sampler& suiting(const TiltedBox& f);

 private:
  std::mutex lock_;
  std::map<std::pair<std::size_t, bool>, Sampler> made_;
};

// `goal` has its tolerance on the result, which is the probability over exp(f.log_bound). `known`
// are bounds on the probability.
BoxProbability run_box(const TiltedBox& f, const Sampler& sampler, Goal goal,
                       std::optional<Bounds> known, u64 seed, unsigned threads);

// The evaluations that take a few seconds on one thread. A clock would not repeat.
u64 default_cap_for(std::size_t dim);
// The degrees of freedom that are used for these.
double checked_df(double df);
// `is_exact` asks for the tilt to rounding.
Tilt usable_tilt(const Triangle& triangle, double df, double radius, bool is_exact);

// Finds the probability of one box at a time, on any thread.
class BoxSolver {
 public:
  // Checks the options.
  BoxSolver(std::size_t dim, NormalOptions options);

  [[nodiscard]] BoxProbability solve(const Covariance& cov, const std::optional<StandardBox>& box,
                                     u64 seed, unsigned threads) const;
  // Whether the budget lets one box take more than a few seconds.
  [[nodiscard]] bool may_take_long() const { return goal_.budget > default_cap_for(dim_); }

 private:
  // A half width of exp(log_atol) meets any tolerance.
  [[nodiscard]] BoxProbability inside(const Covariance& cov, const StandardBox& box,
                                      double log_atol, u64 seed, unsigned threads) const;
  [[nodiscard]] BoxProbability outside(const Covariance& cov, const StandardBox& box, u64 seed,
                                       unsigned threads) const;
  [[nodiscard]] BoxProbability exactly(double log_chance, std::size_t constraints,
                                       double of_limits = 0) const;
  // From 0 to this probability.
  [[nodiscard]] BoxProbability at_most(double log_chance, bool is_by_rounding) const;
  [[nodiscard]] bool swamps_tolerance(double rounding) const;
  // What treating a very large df as infinite may do to a log probability.
  [[nodiscard]] double of_large_df(double log_chance) const;
  // From an interval for the probability over exp(log_scale).
  [[nodiscard]] Interval reported(Interval scaled, double log_scale, double rounding) const;

  std::size_t dim_;
  NormalOptions options_;
  double df_;
  Goal goal_;  // Its tolerance is on the probability.
  mutable BoxSamplers samplers_;
  std::unique_ptr<BoxSolver> of_terms_;  // Of the boxes that make up an outside.
};

// `covs` has one matrix for all boxes, or one for each. `options.mean` is not used. `report` is
// told on the calling thread how many boxes are done.
std::vector<BoxProbability> normal_probability(Values covs, const Boxes& boxes,
                                               const NormalOptions& options, Diagnosis& diagnosis,
                                               const std::function<void(u64)>& report);

// Writes `count` rows. `box` has one box.
void truncated_normal(const Covariance& cov, const Boxes& box, const DrawOptions& options,
                      u64 count, double* out);

}  // namespace rqmc::detail
