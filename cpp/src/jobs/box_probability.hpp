#pragma once

#include <rqmc/normal_probability.hpp>

#include "jobs/box_run.hpp"
#include "normal/boxes.hpp"

namespace rqmc::detail {

// Finds the probability of one box at a time, on any thread.
class BoxSolver {
 public:
  // Checks the options.
  BoxSolver(const Covariance& cov, const NormalOptions& options);

  [[nodiscard]] BoxProbability solve(const std::optional<StandardBox>& box, u64 seed,
                                     unsigned threads) const;
  // Whether the budget lets one box take more than a few seconds.
  [[nodiscard]] bool may_take_long() const;

 private:
  [[nodiscard]] Tilt tilt_for(const Triangle& triangle, double radius) const;
  [[nodiscard]] BoxProbability exactly(double log_chance, std::size_t constraints) const;
  // What treating a very large df as infinite may do to a log chance.
  [[nodiscard]] double of_large_df(double log_chance) const;
  // From an interval for the chance over exp(log_scale).
  [[nodiscard]] Interval reported(Interval scaled, double log_scale, double rounding) const;

  const Covariance& cov_;
  const NormalOptions& options_;
  double df_;
  Goal goal_;  // Its tolerance is on the probability.
  mutable BoxSamplers samplers_;
};

}  // namespace rqmc::detail
