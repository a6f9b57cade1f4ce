#pragma once

#include <rqmc/intervals.hpp>

namespace rqmc::detail {

// The predictable plug-in interval of Waudby-Smith and Ramdas (2024), with its running
// intersection. `truncation` caps the weight of one value.
Interval empirical_bernstein_interval(Values values, Bounds bounds, double confidence, Side side,
                                      double truncation);

}  // namespace rqmc::detail
