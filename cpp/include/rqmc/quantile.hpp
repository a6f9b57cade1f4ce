#pragma once

#include <rqmc/integrate.hpp>

namespace rqmc {

struct QuantileResult {
  double level;
  Interval interval;   ///< An end is infinite if too few values lie beyond it. Check its `caveat`.
  Interval tail_mean;  ///< The mean of f above the quantile. It is always asymptotic.
  std::uint64_t evaluations;
  bool converged;
  std::vector<Warning> warnings = {};
};

namespace detail {
std::vector<QuantileResult> quantile(const Sampler& sampler, const Measure& measure,
                                     const Callee& f, const std::vector<double>& levels,
                                     const Options& options);
}  // namespace detail

/// The quantile of `f` at each level: the same results as Python's, for the same seed. It takes no
/// bounds. The method is Student's by default, or Gaffke's, which is valid for any f. With a
/// tolerance or `adapt` it stores every value, so with a tolerance the default budget is 2^23.
template <class F>
std::vector<QuantileResult> quantile(const Sampler& sampler, const Measure& measure, F&& f,
                                     const std::vector<double>& levels,
                                     const Options& options = {}) {
  return detail::quantile(sampler, measure, detail::callee_of(f, sampler.dim()), levels, options);
}

}  // namespace rqmc
