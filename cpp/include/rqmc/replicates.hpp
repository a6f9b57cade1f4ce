#pragma once

#include <cstddef>
#include <rqmc/functions.hpp>
#include <rqmc/measures.hpp>
#include <rqmc/plan.hpp>
#include <rqmc/samplers.hpp>
#include <vector>

namespace rqmc {

namespace detail {
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, const Callee& f);
}  // namespace detail

/// The mean of `f` over each replicate, with the same bits for any number of threads.
///
/// `f` is `double(const double* x)` for one point, or for a batch (a "tile") of points
/// `void(const double* points, std::size_t count, double* values)`, with points[point][coordinate].
/// Several threads call it at once, unless its operator() is not const and `threads` is 0; see also
/// per_thread. An exception that it throws reaches the caller. A value that is not finite, or is
/// outside plan.bounds, throws std::domain_error with the value and the point.
template <class F>
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, F&& f) {
  return detail::replicate_means(sampler, plan, measure, detail::callee_of(f, sampler.dim()));
}

/// The same on the unit cube.
template <class F>
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan, F&& f) {
  return rqmc::replicate_means(sampler, plan, Measure(), f);
}

}  // namespace rqmc
