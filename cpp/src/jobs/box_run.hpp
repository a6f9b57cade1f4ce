// The run that finds the mean of one tilted box.
#pragma once

#include <map>
#include <mutex>
#include <rqmc/integrate.hpp>

#include "normal/tilted_box.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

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

// `goal` has its tolerance on the probability, and `known` are bounds on it. The result is for the
// probability over exp(f.log_bound).
Result run_box(const TiltedBox& f, const Sampler& sampler, Goal goal, std::optional<Bounds> known,
               u64 seed, unsigned threads);

}  // namespace rqmc::detail
