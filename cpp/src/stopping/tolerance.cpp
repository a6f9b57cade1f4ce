#include <algorithm>
#include <cmath>
#include <rqmc/tolerance.hpp>

#include "intervals/wagers.hpp"
#include "support/bits.hpp"

double rqmc::excess(const Interval& interval, Tolerance tolerance, Side side) {
  const double low = side == Side::upper ? interval.estimate : interval.low;
  const double high = side == Side::lower ? interval.estimate : interval.high;
  const double half_width = std::max(high - low, 0.0) / (side == Side::two_sided ? 2 : 1);
  const double allowed = std::max(tolerance.atol, tolerance.rtol * std::max({low, -high, 0.0}));
  return allowed > 0 ? half_width / allowed : detail::infinity;
}

std::uint64_t rqmc::next_look(std::uint64_t count, double excess) {
  // A half width falls no faster than 1 / count, so no earlier look could stop the run. Growing by
  // 1/32 at least bounds the number of looks, and by 4 at most the cost of a wild early interval.
  const double growth = std::clamp(excess, 1 + 1.0 / 32, 4.0);
  const auto wanted = static_cast<std::uint64_t>(std::ceil(static_cast<double>(count) * growth));
  const std::uint64_t step = detail::sequence_step(wanted);
  return detail::ceil_divide(wanted, step) * step;
}
