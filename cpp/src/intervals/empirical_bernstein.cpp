#include "intervals/values.hpp"

#include <algorithm>
#include <cmath>

#include "intervals/wagers.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {

Interval empirical_bernstein_interval(Values values, Bounds bounds, double confidence, Side side,
                                      double truncation) {
  const double log_inverse_tail = -std::log(tail_probability(confidence, side));
  check_bettable(values, bounds, truncation);
  const UnitScale scale(bounds);
  const double stake = 2 * log_inverse_tail / static_cast<double>(values.size);
  RunningMoments past;
  Bounds ends{0, 1};
  double weights = 0, weighted = 0, penalty = log_inverse_tail;
  for (std::size_t i = 0; i < values.size; ++i) {
    const double value = scale.to_unit(values.data[i]), gap = value - past.mean();
    const double weight = std::min(std::sqrt(stake * past.precision()), truncation);
    weights += weight;
    weighted += weight * value;
    penalty -= gap * gap * (std::log1p(-weight) + weight);
    if (side != Side::upper) ends.low = std::max(ends.low, (weighted - penalty) / weights);
    if (side != Side::lower) ends.high = std::min(ends.high, (weighted + penalty) / weights);
    past.add(value);
    if (i % (1U << 20) == 0) poll_interrupt();
  }
  return interval_between(ends, scale, mean_and_deviation(values).mean, confidence,
                          Guarantee::finite_sample);
}

}  // namespace rqmc::detail
