// Piecewise linear functions on [0, 1], and their least-squares fit.
#pragma once

#include <cstdint>
#include <rqmc/plan.hpp>

#include "linalg/vectors.hpp"

namespace rqmc::detail {

// Knots from 0 to 1 on a grid, so that the segment of a number is one lookup.
class Knots {
 public:
  static constexpr std::size_t cells = 1024;
  static constexpr std::size_t most = 256;  // The number of a segment is kept in a byte.

  // Moves each to the grid, and drops repeats. There must be no more than `most`.
  explicit Knots(const Numbers& wanted);

  struct Place {
    std::size_t segment;
    double share;  // Of the way through it.
  };

  [[nodiscard]] Place place_of(double x) const {
    const std::size_t segment =
        segment_of_cell_[static_cast<std::size_t>(static_cast<int>(x * cells))];
    return {segment, (x - at_[segment]) * inverse_lengths_[segment]};
  }
  [[nodiscard]] const Numbers& at() const { return at_; }

 private:
  Numbers at_, inverse_lengths_;
  std::vector<std::uint8_t> segment_of_cell_;
};

inline double height_at(const double* heights, Knots::Place place) {
  const double left = heights[place.segment];
  return left + place.share * (heights[place.segment + 1] - left);
}

class PolylineFit {
 public:
  explicit PolylineFit(const Knots& knots) : sums_(knots.at().size() - 1) {}

  void add(Knots::Place place, double value) {
    Sums& sums = sums_[place.segment];
    sums.count += 1;
    sums.shares += place.share;
    sums.squared_shares += place.share * place.share;
    sums.values += value;
    sums.products += place.share * value;
  }

  // The height at each knot. `stiffness` penalises each squared step, and fills empty segments.
  [[nodiscard]] Numbers heights(double stiffness) const;

 private:
  struct Sums {
    double count = 0, shares = 0, squared_shares = 0, values = 0, products = 0;
  };
  std::vector<Sums> sums_;
};

// A surrogate that is a sum of one polyline for each of some coordinates.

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
