#pragma once

#include <rqmc/integrate.hpp>

namespace rqmc {

/// That f is strictly below a threshold, or strictly above it.
struct Threshold {
  double value;
  bool is_above;
};
constexpr Threshold below(double value) { return {value, false}; }
constexpr Threshold above(double value) { return {value, true}; }

/// A part of an event, as the pilot saw it.
struct Region {
  double share;               ///< Of the probability.
  std::vector<double> point;  ///< About its likeliest point, in the inputs' own units.
};

struct ProbabilityResult {
  Interval interval;            ///< With the estimate. Check its `caveat`.
  std::vector<Region> regions;  ///< The likeliest first.
  std::uint64_t evaluations;
  bool converged;
  std::vector<Warning> warnings = {};
};

namespace detail {
ProbabilityResult probability(const Sampler& sampler, const Measure& measure, const Callee& f,
                              Threshold threshold, const Options& options);
}  // namespace detail

/// The chance that `f` passes a threshold, however small: the same result as Python's, for the same
/// seed. It always learns, so `adapt` is not used, and it takes no bounds. The default method is
/// Hall's. The pilot also tries absurd inputs, where f may return NaN but should not throw.
template <class F>
ProbabilityResult probability(const Sampler& sampler, const Measure& measure, F&& f,
                              Threshold threshold, const Options& options = {}) {
  return detail::probability(sampler, measure, detail::callee_of(f, sampler.dim()), threshold,
                             options);
}

}  // namespace rqmc
