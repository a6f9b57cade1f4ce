#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <rqmc/adaptation.hpp>
#include <rqmc/allocation.hpp>
#include <rqmc/replicates.hpp>
#include <stdexcept>
#include <vector>

namespace rqmc {

/// The options of `integrate`. They have the meanings and the defaults of Python's.
struct Options {
  /// The maximum number of evaluations. 0 means 2^16, or 2^30 with a tolerance.
  std::uint64_t budget = 0;
  /// If either is above 0, run until the half width is at most max(atol, rtol * |mean|).
  double atol = 0;
  double rtol = 0;
  /// Bounds on every value of f. With them, the interval is valid at any sample size.
  std::optional<Bounds> bounds = std::nullopt;
  /// True spends part of the budget on learning f, which narrows the interval and keeps its
  /// guarantee. False takes plain points only. By default a tail is learned if the run shows the
  /// need.
  std::optional<bool> adapt = std::nullopt;
  /// By default, betting with bounds and Student's t without. With `adapt`, Gaffke's (betting at a
  /// tolerance) and Hall's. Without bounds, the default is also widened towards a heavy tail.
  std::optional<Method> method = std::nullopt;
  double confidence = 0.95;
  Side side = Side::two_sided;
  std::uint64_t seed = 0;
  /// 0 means build_info().threads, or 1 if f's operator() is not const. It never affects results.
  unsigned threads = 0;
  /// With several outputs or levels: whether `confidence` is for all the intervals jointly.
  bool simultaneous = false;
  /// In place of `bounds`, if each output has its own.
  std::vector<Bounds> bounds_of_outputs = {};
  /// Called on the calling thread with the evaluations done and the budget: at the start, about
  /// every 20 ms, and at the end. If it returns false, the job throws Cancelled.
  std::function<bool(std::uint64_t done, std::uint64_t budget)> progress = nullptr;
};

class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the run was cancelled") {}
};

struct Result {
  Interval interval;  ///< With the estimate. Check its `caveat`.
  std::vector<double> replicate_means;
  std::uint64_t n;            ///< The points in each replicate.
  std::uint64_t evaluations;  ///< Including those of any pilot.
  bool converged;             ///< False when a tolerance was asked for and not shown to be met.
  std::optional<Adaptation> adaptation;
  std::vector<Warning> warnings = {};
};

namespace detail {
std::vector<Result> integrate(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const Options& options);
}  // namespace detail

/// The mean of `f` with a confidence interval: the same result as Python's, for the same seed.
/// `f` is as for replicate_means.
template <class F>
Result integrate(const Sampler& sampler, const Measure& measure, F&& f,
                 const Options& options = {}) {
  return std::move(
      detail::integrate(sampler, measure, detail::callee_of(f, sampler.dim()), options)[0]);
}

/// The same on the unit cube.
template <class F>
Result integrate(const Sampler& sampler, F&& f, const Options& options = {}) {
  return rqmc::integrate(sampler, Measure(), f, options);
}

/// The same for several outputs, from one run. Pass Measure() for the unit cube. `f` is
/// `void(const double* x, double* values)`, or takes a batch and writes values[point][output].
template <class F>
std::vector<Result> integrate_outputs(const Sampler& sampler, const Measure& measure,
                                      std::size_t outputs, F&& f, const Options& options = {}) {
  return detail::integrate(sampler, measure, detail::callee_of<true>(f, sampler.dim(), outputs),
                           options);
}

}  // namespace rqmc
