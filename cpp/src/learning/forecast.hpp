// Predicts the cost of a main run with bounds from a pilot. Nothing here affects the guarantee.
#pragma once

#include <algorithm>

#include "learning/learned_map.hpp"
#include "learning/pilot.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// The values that one output would sum, in units of f's range.
struct ValueSpread {
  double variance;
  VarianceByN by_n;
  Reach reach;
  double margin;  // For rounding.
};

class Forecast {
 public:
  // `range_term` is the method's, as in splitting.hpp. `allowed` is the half width that a tolerance
  // allows, or 0 at a budget.
  Forecast(const Goal& goal, std::size_t outputs, double range_term, double allowed);

  // At a budget, the half width from `evaluations`. At a tolerance, the evaluations that it takes,
  // and more than those given if they will not do. Infinite if the replicates would not fit.
  [[nodiscard]] double cost(const ValueSpread& spread, u64 n, u64 evaluations) const;

 private:
  [[nodiscard]] double half_width(double variance, double reach, double replicates) const;
  [[nodiscard]] double replicates_needed(double variance, double reach) const;

  Side side_;
  double log_inverse_tail_, quantile_, range_term_, allowed_, most_replicates_;
};

// An adaptive run keeps its replicate means, at some eight words each.
inline u64 most_replicates_of(std::size_t outputs) {
  constexpr u64 most_means = u64{1} << 23, always_allowed = 1024;
  return std::max<u64>(most_means / outputs, always_allowed);
}

}  // namespace rqmc::detail
