#include <algorithm>

#include "linalg/solvers.hpp"
#include "proposal/fit.hpp"

namespace rqmc::detail {
namespace {

// Rows that take offsets to coordinates of variance 1, which with all terms are uncorrelated too.
// For other terms only the diagonal is given.
std::vector<Numbers> whitening_of(const WeightedPoints& offsets, Terms terms) {
  constexpr double least_variance = 1e-200, least_eigenvalue_ratio = 1e-14;
  if (terms != Terms::all) {
    Numbers inverses = offsets.variances();
    for (double& x : inverses) x = 1 / std::sqrt(x + least_variance);
    return {inverses};
  }
  Eigen eigen = eigen_of(offsets.covariance());
  for (std::size_t k = 0; k < offsets.dim; ++k) {
    const double least = least_eigenvalue_ratio * eigen.values.back() + least_variance;
    for (double& x : eigen.vectors[k]) x /= std::sqrt(std::max(eigen.values[k], least));
  }
  return eigen.vectors;
}

// Hermite's polynomials, which are orthonormal at normal points.
Numbers design_of(Rows offsets, const std::vector<Numbers>& whitening, Terms terms) {
  const std::size_t dim = offsets.dim;
  Numbers design(offsets.count * count_of(terms, dim));
  double* out = design.data();
  for (std::size_t i = 0; i < offsets.count; ++i) {
    *out++ = 1;
    const double* x = out;
    for (std::size_t j = 0; j < dim; ++j) {
      *out++ = terms == Terms::all ? dot(whitening[j].data(), offsets[i], dim)
                                   : whitening[0][j] * offsets[i][j];
    }
    if (terms == Terms::linear) continue;
    for (std::size_t j = 0; j < dim; ++j) {
      *out++ = (x[j] * x[j] - 1) / std::sqrt(2.0);
      if (terms == Terms::squares) continue;
      for (std::size_t k = 0; k < j; ++k) *out++ = x[j] * x[k];
    }
  }
  return design;
}

// Takes the coefficients of those polynomials back to the scores.
void set_terms(Quadratic& fit, const double* next, const std::vector<Numbers>& whitening,
               Terms terms) {
  const std::size_t dim = fit.origin.size();
  fit.height += *next++;
  fit.slope.assign(dim, 0);
  for (std::size_t j = 0; j < dim; ++j) {
    const double coefficient = *next++;
    if (terms == Terms::all) {
      add_scaled(fit.slope, coefficient, whitening[j]);
    } else {
      fit.slope[j] = coefficient * whitening[0][j];
    }
  }
  if (terms == Terms::linear) return;
  fit.curvature.assign(dim, Numbers(dim));
  for (std::size_t j = 0; j < dim; ++j) {
    const double square = *next++ / std::sqrt(2.0);
    fit.height -= square;
    if (terms == Terms::squares) {
      fit.curvature[j][j] = 2 * square * whitening[0][j] * whitening[0][j];
      continue;
    }
    // The terms in coordinate j are (its row . x) times (`other` . x).
    Numbers other(dim);
    add_scaled(other, square, whitening[j]);
    for (std::size_t k = 0; k < j; ++k) add_scaled(other, *next++, whitening[k]);
    for (std::size_t k = 0; k < dim; ++k) {
      add_scaled(fit.curvature[k], whitening[j][k], other);
      add_scaled(fit.curvature[k], other[k], whitening[j]);
    }
  }
}

}  // namespace

std::size_t count_of(Terms terms, std::size_t dim) {
  if (terms == Terms::linear) return 1 + dim;
  if (terms == Terms::squares) return 1 + 2 * dim;
  return 1 + dim + dim * (dim + 1) / 2;
}

Numbers Quadratic::slope_at(const Numbers& point) const {
  Numbers found = slope;
  for (std::size_t j = 0; j < curvature.size(); ++j)
    add_scaled(found, point[j] - origin[j], curvature[j]);
  return found;
}

double Quadratic::value_at(const Numbers& point) const {
  Numbers offset = point;
  add_scaled(offset, -1, origin);
  return height + (dot(slope, offset) + dot(slope_at(point), offset)) / 2;
}

std::optional<Quadratic> fit_quadratic(Rows scores, const Numbers& values,
                                       const Numbers& remoteness, std::size_t count, Terms terms) {
  std::vector<std::pair<double, std::size_t>> usable;
  for (std::size_t i = 0; i < scores.count; ++i) {
    if (std::isfinite(values[i]) && std::isfinite(remoteness[i]))
      usable.emplace_back(remoteness[i], i);
  }
  const std::size_t size = count_of(terms, scores.dim);
  count = std::min(count, usable.size());
  const std::size_t spare_rows = size / 3 + 8;  // From which to estimate the error.
  if (count < size + spare_rows) return std::nullopt;
  std::nth_element(usable.begin(), usable.begin() + static_cast<std::ptrdiff_t>(count - 1),
                   usable.end());
  std::sort(usable.begin(), usable.begin() + static_cast<std::ptrdiff_t>(count));
  WeightedPoints chosen{scores.dim};
  reserve_large(chosen.points, count * scores.dim);
  Numbers residuals;
  const double level = values[usable[0].second];
  double unit = 0;  // So that no square overflows.
  for (std::size_t k = 0; k < count; ++k) {
    chosen.add(scores[usable[k].second], 1);
    residuals.push_back(values[usable[k].second] - level);
    unit = std::max(unit, std::abs(residuals.back()));
  }
  constexpr double least_unit = 1e-150, most_unit = 1e150;
  if (!(unit > least_unit && unit < most_unit)) return std::nullopt;
  for (double& x : residuals) x /= unit;

  Quadratic fit{chosen.take_out_mean(), level};
  const std::vector<Numbers> whitening = whitening_of(chosen, terms);
  const Numbers design = design_of(chosen.rows(), whitening, terms);
  Numbers coefficients = least_squares({design.data(), count, size}, residuals);
  for (double& x : coefficients) x *= unit;
  set_terms(fit, coefficients.data(), whitening, terms);
  fit.error = unit * std::sqrt(dot(residuals, residuals) / static_cast<double>(count - size));
  return std::isnormal(dot(fit.slope, fit.slope)) ? std::optional(fit) : std::nullopt;
}

std::optional<Quadratic> fit_near(const Numbers& point, Rows scores, const Numbers& values,
                                  std::size_t count, Terms terms) {
  return fit_quadratic(scores, values, squared_distances(point, scores), count, terms);
}

Component normal_of(const Quadratic& quadratic, double power) {
  const std::size_t dim = quadratic.origin.size();
  std::vector<Numbers> precision(dim, Numbers(dim));
  for (std::size_t j = 0; j < dim; ++j) {
    add_scaled(precision[j], -power, quadratic.curvature[j]);
    precision[j][j] += 1;
  }
  const Eigen eigen = eigen_of(precision);
  Component normal{1, quadratic.origin};
  // One step of Newton's method along each axis. A fit can be flat or convex where f is not, so no
  // deviation passes 2.
  constexpr double least_precision = 0.25, most_precision = 1e24;
  constexpr double least_change = 0.02;  // A variance that is nearer to 1 needs no axis.
  for (std::size_t k = dim; k-- > 0;) {
    const Numbers& axis = eigen.vectors[k];
    const double variance = 1 / std::clamp(eigen.values[k], least_precision, most_precision);
    const double slope = power * dot(quadratic.slope, axis) - dot(quadratic.origin, axis);
    add_scaled(normal.centre, variance * slope, axis);
    if (std::abs(variance - 1) < least_change) continue;
    normal.axes.push_back(axis);
    normal.deviations.push_back(std::sqrt(variance));
  }
  return normal;
}

}  // namespace rqmc::detail
