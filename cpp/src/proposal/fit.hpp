// Fit normal components to weighted points.
#pragma once

#include <optional>

#include "linalg/vectors.hpp"
#include "proposal/mixture.hpp"

namespace rqmc::detail {

// Normal scores with weights, which stand for a target density.

struct WeightedPoints {
  std::size_t dim;
  Numbers points{}, weights{};

  [[nodiscard]] Rows rows() const { return {points.data(), weights.size(), dim}; }
  void add(const double* point, double weight) {
    points.insert(points.end(), point, point + dim);
    weights.push_back(weight);
  }
  [[nodiscard]] double total() const { return sum_of(weights); }
  // With each weight times a factor, and without the points whose factor is negligible.
  [[nodiscard]] WeightedPoints times(const double* factors) const;

  // Moves the points to have the mean 0, and returns what it was.
  Numbers take_out_mean();
  // These take the mean to be 0.
  [[nodiscard]] Numbers variances() const;
  [[nodiscard]] std::vector<Numbers> covariance() const;
  // By a few steps of the power method, across some orthonormal directions. Empty if there is none.
  [[nodiscard]] Numbers widest_direction(const std::vector<Numbers>& across = {}) const;
};

inline Rows as_row(const Numbers& point) { return {point.data(), 1, point.size()}; }

Numbers squared_distances(const Numbers& point, Rows others);

// How many equal weights would be as even: (their sum)^2 / (the sum of their squares).
double effective_count(const Numbers& weights);

// exp(power * logs), over its largest.
Numbers weights_from(const Numbers& logs, double power = 1);

// About `most` points that stand for the same density.
WeightedPoints thinned(Rows scores, Numbers weights, std::size_t most);

struct ComponentFit {
  Component component;  // Its share is the points' total weight.
  double count;         // Their effective count.
  double centre_error;  // The expected squared distance of its centre from the true one.
};

// It believes only what the points can show, and leaves the rest as the inputs' own distribution.
// Any `leading` direction, of length 1, becomes the first axis.
ComponentFit fit_component(WeightedPoints points, const Numbers& leading = {});

// Divides the points among as many components as pay for their parameters, up to 2^most_halvings.
std::vector<WeightedPoints> divide_into_components(const WeightedPoints& points, int most_halvings);
constexpr int usual_halvings = 6;

// Each component, with its deviations times `widening`, and after it a wide copy with long tails
// that takes `wide_share` of it, to see what the fit has cut off. Light components gain some share.
Mixture with_wide_copies(const Mixture& fitted, Tails tails, double widening, double wide_share);

constexpr double usual_widening = 1.1;  // A fit that is too narrow costs more than one too wide.
constexpr double searched_widening = 1.05;  // For the components that a local search gives.
constexpr double no_widening = 1;
constexpr double usual_wide_share = 0.25;

inline Mixture with_usual_copies(const Mixture& fitted, Tails tails) {
  return with_wide_copies(fitted, tails, usual_widening, usual_wide_share);
}
// With no copies.
inline Mixture with_long_tails(const Mixture& fitted, double widening = no_widening) {
  return with_wide_copies(fitted, Tails::logistic, widening, 0);
}

// A plane or a quadratic in the normal scores, fitted to some of a pilot's values.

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

// The normal distribution that is proportional to phi exp(power * quadratic).
Component normal_of(const Quadratic& quadratic, double power);

}  // namespace rqmc::detail
