#pragma once

#include <rqmc/integrate.hpp>

namespace rqmc {

/// The event that f is strictly below a threshold, or strictly above it.
struct Threshold {
  double value;
  bool is_above;
};
constexpr Threshold below(double value) { return {value, false}; }
constexpr Threshold above(double value) { return {value, true}; }

/// When a system fails: if any of its outputs passes its threshold, or only if all do.
enum class System { series, parallel };

/// A separate part of the event, as estimated by the pilot run.
struct Region {
  double share;               ///< Of the probability.
  std::vector<double> point;  ///< Approximately its most likely point, in the inputs' own units.
};

struct ProbabilityResult {
  Interval interval;            ///< With the estimate. Check its `caveat`.
  std::vector<Region> regions;  ///< The most likely first.
  std::uint64_t evaluations;
  bool converged;
  std::vector<Warning> warnings = {};
  /// For a system: the pilot's estimate of the fraction of the probability due to each output.
  std::vector<double> mode_shares = {};
  std::vector<std::size_t> region_outputs = {};  ///< The output that causes each region.
};

namespace detail {
ProbabilityResult probability(const Sampler& sampler, const Measure& measure, const Callee& f,
                              const std::vector<Threshold>& thresholds,
                              std::optional<System> system, const Options& options);
}  // namespace detail

/// The probability that `f` passes a threshold, however small: the same result as Python's, for the
/// same seed. It always runs a pilot, so `adapt` is ignored, and it takes no bounds. The default
/// method is Hall's. The pilot tries extreme inputs, where f may return NaN but should not throw.
template <class F>
ProbabilityResult probability(const Sampler& sampler, const Measure& measure, F&& f,
                              Threshold threshold, const Options& options = {}) {
  return detail::probability(sampler, measure, detail::callee_of(f, sampler.dim()), {threshold},
                             std::nullopt, options);
}

/// The same for an f with one output for each failure mode, in any units, and a threshold for each.
/// `f` is as for integrate_outputs.
template <class F>
ProbabilityResult system_probability(const Sampler& sampler, const Measure& measure, F&& f,
                                     System system, const std::vector<Threshold>& thresholds,
                                     const Options& options = {}) {
  return detail::probability(sampler, measure,
                             detail::callee_of<true>(f, sampler.dim(), thresholds.size()),
                             thresholds, system, options);
}

}  // namespace rqmc
