#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <rqmc/allocation.hpp>
#include <rqmc/intervals.hpp>
#include <vector>

namespace rqmc {

/// The options of `normal_probability`. They have the meanings and the defaults of Python's.
struct NormalOptions {
  /// In the same layout as `low` and `high`. Empty means 0.
  std::vector<double> mean = {};
  /// The degrees of freedom of a multivariate t, whose scale matrix is then `cov`.
  double df = std::numeric_limits<double>::infinity();
  /// Report logarithms. `atol` is then on their scale, and `rtol` still on the probability's.
  bool log = false;
  /// Reorder the variables to reduce the variance. If false, the result at a fixed budget is a
  /// smooth function of the limits and the covariance.
  bool reorder = true;
  /// The maximum number of evaluations for each box. 0 means a few seconds' worth.
  std::uint64_t budget = 0;
  /// If both are 0 and so is the budget, `rtol` is 1e-3.
  double atol = 0;
  double rtol = 0;
  /// The default is valid at any sample size: betting at a tolerance, and Gaffke's at a budget.
  std::optional<Method> method = std::nullopt;
  double confidence = 0.95;
  Side side = Side::two_sided;
  std::uint64_t seed = 0;
  /// 0 means build_info().threads. Results do not depend on it.
  unsigned threads = 0;
  /// Estimate the probability that X is not in the box, to the same relative accuracy.
  bool outside = false;
};

struct BoxProbability {
  Interval interval;          ///< With the estimate.
  std::uint64_t evaluations;  ///< 0 where the answer is exact, or underflows.
  bool converged;             ///< False when a tolerance was not shown to be met.
  std::vector<Warning> warnings = {};
};

/// P(low <= X <= high) for one or more boxes, where X is normal with covariance `cov`.
///
/// `cov` has dim x dim entries, for a dim of up to 2,000, and may be singular. `low` and `high` may
/// be infinite. Each is one number, or dim numbers shared by all boxes, or dim for each box in
/// turn. Each box has its own randomization, and the results equal Python's for the same seed.
std::vector<BoxProbability> normal_probability(const std::vector<double>& cov,
                                               const std::vector<double>& low,
                                               const std::vector<double>& high,
                                               const NormalOptions& options = {});

/// The options of `truncated_normal`, as in NormalOptions.
struct DrawOptions {
  std::vector<double> mean = {0};
  double df = std::numeric_limits<double>::infinity();
  std::uint64_t seed = 0;
  unsigned threads = 0;
};

/// `count` rows of exact, independent draws of X, given that low <= X <= high, however rare that
/// is. It throws if the acceptance rate is so low that this would take more than about a minute.
std::vector<double> truncated_normal(const std::vector<double>& cov, const std::vector<double>& low,
                                     const std::vector<double>& high, std::size_t count,
                                     const DrawOptions& options = {});

}  // namespace rqmc
