#pragma once

#include <algorithm>
#include <cmath>

namespace rqmc::detail {

struct Probe {
  double x;
  double value;
};

// Narrows a bracket, with positive.value > 0 >= other.value, by Chandrupatla's (1997) method.
// Returns the end at which f is positive, within `tolerance` or a few ulps of the root.
template <class Function>
double positive_side_of_root(Function f, Probe positive, Probe other, double tolerance) {
  Probe newest = positive, far = other;
  for (double t = 0.5;;) {
    const double gap = far.x - newest.x;
    const double limit = (tolerance + 0x1p-51 * std::abs(newest.x)) / std::abs(gap);
    if (limit >= 0.5) return newest.value > 0 ? newest.x : far.x;
    const double x = newest.x + std::clamp(t, limit, 1 - limit) * gap;
    const Probe probe{x, f(x)};
    Probe dropped = newest;
    if ((probe.value > 0) != (newest.value > 0)) std::swap(dropped, far);
    newest = probe;

    // Interpolate only where the inverse quadratic through the three points is monotone.
    const double a = newest.value, b = far.value, c = dropped.value;
    const double place = (newest.x - far.x) / (dropped.x - far.x), rise = (a - b) / (c - b);
    t = 0.5;
    if (rise * rise < place && (1 - rise) * (1 - rise) < 1 - place) {
      t = a / (b - a) * c / (b - c) +
          (dropped.x - newest.x) / (far.x - newest.x) * a / (c - a) * b / (c - b);
    }
  }
}

}  // namespace rqmc::detail
