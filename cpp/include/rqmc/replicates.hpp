#pragma once

#include <cstddef>
#include <functional>
#include <rqmc/measures.hpp>
#include <rqmc/plan.hpp>
#include <rqmc/samplers.hpp>
#include <type_traits>
#include <vector>

namespace rqmc {

namespace detail {
using TileFunction = std::function<void(const double*, std::size_t, double*)>;
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, const TileFunction& f);

// Refers to `f`, in either of its forms.
template <class F>
TileFunction by_tiles(F& f, std::size_t dim) {
  if constexpr (std::is_invocable_v<F&, const double*, std::size_t, double*>) {
    return std::ref(f);
  } else {
    static_assert(std::is_invocable_r_v<double, F&, const double*>,
                  "f must be double(const double*) or void(const double*, std::size_t, double*)");
    return [&f, dim](const double* points, std::size_t count, double* values) {
      for (std::size_t i = 0; i < count; ++i) values[i] = static_cast<double>(f(points + i * dim));
    };
  }
}
}  // namespace detail

/// The mean of `f` over each replicate, with the same bits for any number of threads.
///
/// `f` is `double(const double* x)` for one point, or `void(const double* points, std::size_t
/// count, double* values)` for a tile laid out as points[point][coordinate]. Several threads call
/// it at once. An exception that it throws reaches the caller. A value that is not finite, or is
/// outside plan.bounds, throws std::domain_error with the value and the point.
template <class F>
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, F&& f) {
  return detail::replicate_means(sampler, plan, measure, detail::by_tiles(f, sampler.dim()));
}

/// The same on the unit cube.
template <class F>
std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan, F&& f) {
  return rqmc::replicate_means(sampler, plan, Measure(), f);
}

}  // namespace rqmc
