// A plane or a quadratic in the normal scores, fitted to some of a pilot's values.
#pragma once

#include <optional>

#include "proposal/mixture.hpp"

namespace rqmc::detail {

enum class Terms { linear, squares, all };  // `squares` leaves out the products of two coordinates.

std::size_t count_of(Terms terms, std::size_t dim);

// height + slope . x + x' curvature x / 2, where x is the offset from `origin`.
struct Quadratic {
  Numbers origin;
  double height = 0;
  Numbers slope{};
  std::vector<Numbers> curvature{};  // Empty for a plane.
  double error = 0;                  // The deviation of the residuals.

  [[nodiscard]] Numbers slope_at(const Numbers& point) const;
  [[nodiscard]] double value_at(const Numbers& point) const;
};

// Fitted to the `count` rows with the least `remoteness`, among those with a finite value. Nothing
// if they are too few, or do not vary.
std::optional<Quadratic> fit_quadratic(Rows scores, const Numbers& values,
                                       const Numbers& remoteness, std::size_t count, Terms terms);
// The same for the rows nearest to a point.
std::optional<Quadratic> fit_near(const Numbers& point, Rows scores, const Numbers& values,
                                  std::size_t count, Terms terms);

// The normal law that is proportional to phi exp(power * quadratic).
Component normal_of(const Quadratic& quadratic, double power);

}  // namespace rqmc::detail
