// Looks along a line at every scale, for an f of which no scale is known.
#pragma once

#include <functional>

#include "support/numbers.hpp"

namespace rqmc::detail {

// ln |f| at some signed distances along the line, less that at 0.
using Rises = std::function<Numbers(const Numbers& distances)>;

struct LineScan {
  // The distance r at which r |f| is largest, so that most of the mass lies about that far away. It
  // is the deviation of a normal, but also suits a kink, a pole, a wall or a long tail.
  double reach;
  double best_distance, best_rise;  // Of the highest point that was seen.
  bool never_falls;                 // Whether the integral along the line is infinite.
};

// It takes about 10 evaluations if the reach is near the `guess`, and at most about 100.
LineScan scan_line(const Rises& rises, double guess, double farthest);

}  // namespace rqmc::detail
