#pragma once

#include <cstdint>
#include <rqmc/intervals.hpp>

namespace rqmc {

/// A half width of at most max(atol, rtol * a lower bound on |mean|).
struct Tolerance {
  double atol = 0;
  double rtol = 0;
};

/// The half width divided by the tolerance, which is thus met at 1 or less. For a one-sided
/// interval the half width is the distance from the estimate to the estimated end.
double excess(const Interval& interval, Tolerance tolerance, Side side = Side::two_sided);

/// The number of values at which to check a ConfidenceSequence next, given its present excess.
std::uint64_t next_look(std::uint64_t count, double excess);

}  // namespace rqmc
