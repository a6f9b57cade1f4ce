// A surrogate that is a sum of one polyline for each of some coordinates.
#pragma once

#include <rqmc/plan.hpp>

#include "learning/polyline.hpp"

namespace rqmc::detail {

struct Additive {
  Knots knots{{}};
  double constant = 0;
  std::vector<std::size_t> axes;  // The most important first.
  Numbers heights;                // As [axis][knot].

  void evaluate(Rows points, double* out) const;
  // Both are exact: a polyline's integral is a sum of trapezoids, and its extremes are at knots.
  [[nodiscard]] double integral() const;
  [[nodiscard]] Bounds range() const;
};

// Leaves out the coordinates whose polyline is no larger than chance would make it. `ranking` gets
// all coordinates, the most important first.
Additive fit_additive(Rows points, const double* values, std::vector<std::size_t>& ranking);

}  // namespace rqmc::detail
