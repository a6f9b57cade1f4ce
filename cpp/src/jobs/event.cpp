#include "jobs/event.hpp"

#include <algorithm>
#include <cmath>

#include "engine/summary.hpp"
#include "intervals/values.hpp"

namespace rqmc::detail {

Bounds bounds_of_event_values(double plain_share, bool is_guaranteed, bool is_weighted) {
  constexpr double rounding = 1e-9;
  const double most = is_weighted ? 1e300 : (1 + rounding) / plain_share;
  return {is_guaranteed ? 0 : -most, most};
}

Split split_after_failed_pilot(Split first, u64 budget, u64 spent) {
  return {first.n, std::min(budget, std::max(spent, first.n * first.replicates)) / first.n};
}

Interval widened_for_unseen(Interval interval, Side side, double plain_points) {
  const double unseen = -std::log(tail_probability(interval.confidence, side)) / plain_points;
  return within_mean_bounds(interval, {0, 1}, unseen);
}

bool disagree(double pilots, double pilots_error, double own, double own_error) {
  // Standard errors. The pilot's is rough, and its estimate is a little biased by its own choices.
  constexpr double allowed = 5;
  // A pilot falls short in many dimensions, since each stage is fitted to the points before it.
  if (own / pilots > 1) pilots_error += std::abs(pilots) / allowed;
  return !(std::abs(own - pilots) <=
           allowed * std::hypot(pilots_error, own_error) + 0.01 * std::abs(pilots));
}

}  // namespace rqmc::detail
