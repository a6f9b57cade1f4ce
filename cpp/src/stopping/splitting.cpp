#include "stopping/splitting.hpp"

#include <algorithm>
#include <cmath>

#include "intervals/values.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

double optimal_n(double budget, double variance, double rate, double log_inverse_tail,
                 double range_term) {
  const double ratio = (rate - 1) / range_term;
  const double power = ratio * ratio * variance * budget / (2 * log_inverse_tail);
  return std::min(std::max(std::pow(power, 1 / (rate + 1)), 1.0), budget);
}

u64 n_for_bounded(u64 budget, double log_inverse_tail, double range_term) {
  // Assume the variance of a uniform value, falling as 1 / n^2. That rate lies between a jump's in
  // many dimensions (1) and a smooth function's (3), and the best n depends on it little.
  const double best =
      optimal_n(static_cast<double>(budget), 1.0 / 12, 2, log_inverse_tail, range_term);
  // The nearest power of two by difference, not ratio: too large costs more than too small.
  return std::min(floor_power_of_two(static_cast<u64>(best * 4 / 3)),
                  floor_power_of_two(budget / usual_replicates));
}

u64 least_n(u64 budget) {
  constexpr u64 fitting = u64{1} << 26, most_replicates = u64{1} << 22;
  return budget > fitting ? ceil_power_of_two(ceil_divide(budget, most_replicates)) : 1;
}

Split nearly_all_of(u64 budget, u64 n) {
  while (budget % n > budget / 10) n /= 2;
  return {n, budget / n};
}

}  // namespace rqmc::detail

rqmc::Split rqmc::split_budget(std::uint64_t budget, Method method, double confidence, Side side) {
  using namespace detail;
  const double log_inverse_tail = -std::log(tail_probability(confidence, side));
  if (budget < 2) refuse("budget is ", budget, " but an interval needs at least 2; raise it");
  if (!needs_bounds(method)) {
    return nearly_all_of(budget, floor_power_of_two(budget / usual_replicates));
  }
  return nearly_all_of(budget, n_for_bounded(budget, log_inverse_tail, range_term_of(method)));
}
