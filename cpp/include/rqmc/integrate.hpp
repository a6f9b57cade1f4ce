#pragma once

#include <cstdint>
#include <optional>
#include <rqmc/adaptation.hpp>
#include <rqmc/allocation.hpp>
#include <rqmc/replicates.hpp>
#include <vector>

namespace rqmc {

/// The options of `integrate`. They have the meanings and the defaults of Python's.
struct Options {
  /// The most evaluations. 0 means 2^16, or 2^30 with a tolerance.
  std::uint64_t budget = 0;
  /// If either is above 0, run until the half width is at most max(atol, rtol * |mean|).
  double atol = 0;
  double rtol = 0;
  /// Limits that hold for f everywhere. They buy an interval that holds at any sample size.
  std::optional<Bounds> bounds = std::nullopt;
  /// Spend part of the budget on learning f, which narrows the interval and keeps its guarantee.
  bool adapt = false;
  /// By default betting with bounds and Student's without. With `adapt`, Gaffke's (betting at a
  /// tolerance) and Hall's. Without bounds the default is also widened on the side of a long tail.
  std::optional<Method> method = std::nullopt;
  double confidence = 0.95;
  Side side = Side::two_sided;
  std::uint64_t seed = 0;
  /// 0 means build_info().threads. Results do not depend on it.
  unsigned threads = 0;
};

struct Result {
  Interval interval;  ///< With the estimate. Check its `caveat`.
  std::vector<double> replicate_means;
  std::uint64_t n;            ///< The points in each replicate.
  std::uint64_t evaluations;  ///< Those of any pilot too.
  bool converged;             ///< False when a tolerance was asked for and not shown to be met.
  std::optional<Adaptation> adaptation;
};

namespace detail {
Result integrate(const Sampler& sampler, const Measure& measure, const TileFunction& f,
                 const Options& options);
}  // namespace detail

/// The mean of `f` with a confidence interval: the same result as Python's, for the same seed.
/// `f` is as for replicate_means.
template <class F>
Result integrate(const Sampler& sampler, const Measure& measure, F&& f,
                 const Options& options = {}) {
  return detail::integrate(sampler, measure, detail::by_tiles(f, sampler.dim()), options);
}

/// The same on the unit cube.
template <class F>
Result integrate(const Sampler& sampler, F&& f, const Options& options = {}) {
  return rqmc::integrate(sampler, Measure(), f, options);
}

}  // namespace rqmc
