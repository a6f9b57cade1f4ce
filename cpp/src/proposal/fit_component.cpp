// One normal component by weighted moments, with shrinkage of the mean and of the covariance.
#include <algorithm>

#include "linalg/solvers.hpp"
#include "proposal/fit.hpp"

namespace rqmc::detail {
namespace {

constexpr double fewest_for_shape = 8;  // Effective points. Fewer understate their own spread.
constexpr double evenly_shared = 0.1;   // Of a mixture, so that light components are still drawn.
constexpr std::size_t few_dims = 8;     // Up to here, every direction can be told from noise.
constexpr std::size_t most_axes = 32;   // Past this, only some directions are looked at.

// Takes away the part of a mean that is noise, and returns the expected squared error that is left.
// It keeps its part along `leading`, or else the coordinates that stand clear of their noise. The
// rest shrinks as in James and Stein's estimator.
double denoise(Numbers& mean, const Numbers& variances, double count, const Numbers& leading) {
  const std::size_t dim = mean.size();
  const double clear = 2 + 2 * std::log(static_cast<double>(dim));  // In variances of the noise.
  Numbers kept(dim);
  if (!leading.empty()) add_scaled(kept, dot(mean, leading), leading);
  double error = 0, noise = 0, chi_square = 0, others = 0;
  for (std::size_t j = 0; j < dim; ++j) {
    const double own = variances[j] / count + tiny;
    const double gap = mean[j] - kept[j];
    if (gap * gap > clear * own) {
      kept[j] = mean[j];
      error += own;
    } else {
      noise += own;
      chi_square += gap * gap / own;
      others += 1;
    }
  }
  // Of the chi-square statistic, above its mean.
  constexpr double usual_deviations = 2, deviations_with_leading = 4;
  const double deviations = leading.empty() ? usual_deviations : deviations_with_leading;
  const double by_chance = others + deviations * std::sqrt(2 * others);
  const double factor = chi_square > by_chance ? 1 - others / chi_square : 0;
  for (std::size_t j = 0; j < dim; ++j) mean[j] = kept[j] + factor * (mean[j] - kept[j]);
  return error + factor * noise;
}

// Orthonormal directions, after any that are given, among which the learned axes will lie.
void complete_basis(std::vector<Numbers>& basis, const WeightedPoints& offsets,
                    const Numbers& variances, double count) {
  constexpr double clear_deviations = 4;   // Of the logarithm of a sample variance.
  constexpr double least_new_part = 0.01;  // Of an axis: its squared length times the dimension.
  const std::size_t dim = offsets.dim;
  const double usual = mean_of(variances.data(), dim);
  const auto log_variance_ratio = [&](std::size_t j) {
    return std::abs(std::log(variances[j] / usual + tiny));
  };
  const auto differs_more = [&](auto a, auto b) {
    return log_variance_ratio(a) > log_variance_ratio(b);
  };
  for (const std::size_t j : sorted_indices(dim, differs_more)) {
    const bool is_noise = log_variance_ratio(j) < clear_deviations * std::sqrt(2 / count);
    if (dim > most_axes && (basis.size() == most_axes || is_noise)) break;
    Numbers axis(dim);
    axis[j] = 1;
    orthogonalize(axis, basis);
    if (dot(axis, axis) < least_new_part / static_cast<double>(dim)) continue;
    orthogonalize(axis, basis);
    normalize(axis);
    basis.push_back(axis);
  }
  if (basis.size() + 1 >= dim) return;
  if (Numbers widest = offsets.widest_direction(basis); !widest.empty()) basis.push_back(widest);
}

// A correlation that chance explains would only turn the axes away from the inputs' own, along
// which a product of simple factors has its tails.
void clear_if_uncorrelated(std::vector<Numbers>& covariance, double count) {
  // These are squared correlations. The largest by chance grows with the number of pairs.
  constexpr double slight = 0.01, clear_chi_square = 4;
  const auto size = static_cast<double>(covariance.size());
  const double chance = slight + (clear_chi_square + 2 * std::log1p(size)) / count;
  for (std::size_t j = 0; j < covariance.size(); ++j) {
    for (std::size_t k = 0; k < j; ++k) {
      if (covariance[j][k] * covariance[j][k] >= chance * covariance[j][j] * covariance[k][k])
        return;
    }
  }
  for (std::size_t j = 0; j < covariance.size(); ++j) {
    for (std::size_t k = 0; k < j; ++k) covariance[j][k] = covariance[k][j] = 0;
  }
}

// The variances and the axes. The `fixed` first directions of the basis stay as they are.
Eigen principal_axes(const WeightedPoints& offsets, const std::vector<Numbers>& basis,
                     std::size_t fixed) {
  const std::size_t count = offsets.weights.size(), size = basis.size();
  WeightedPoints projected{size, Numbers(count * size), offsets.weights};
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < size; ++k) {
      projected.points[i * size + k] = dot(offsets.rows()[i], basis[k].data(), offsets.dim);
    }
  }
  std::vector<Numbers> covariance = projected.covariance();
  Eigen found;
  for (std::size_t k = 0; k < fixed; ++k) {
    found.values.push_back(covariance[0][0]);
    found.vectors.push_back(basis[k]);
    covariance.erase(covariance.begin());
    for (Numbers& row : covariance) row.erase(row.begin());
  }
  clear_if_uncorrelated(covariance, effective_count(offsets.weights));
  const Eigen others = eigen_of(covariance);
  for (std::size_t k = 0; k < size - fixed; ++k) {
    Numbers axis(offsets.dim);
    for (std::size_t j = fixed; j < size; ++j)
      add_scaled(axis, others.vectors[k][j - fixed], basis[j]);
    found.values.push_back(others.values[k]);
    found.vectors.push_back(axis);
  }
  return found;
}

// In many dimensions the directions that are not fixed may all be narrower or wider together. This
// is their mean variance, from its `total`, or 1 if chance explains the difference.
double bulk_variance(double total, double dim, std::size_t fixed, double count) {
  constexpr double clear_deviations = 3;
  const double usual = total / (dim - static_cast<double>(fixed)) * count / (count - 1);
  return std::abs(usual - 1) > clear_deviations * std::sqrt(2 / (count * dim)) ? usual : 1;
}

}  // namespace

ComponentFit fit_component(WeightedPoints points, const Numbers& leading) {
  constexpr double least_wide_variance = 0.3;           // On average over the inputs.
  constexpr double prior_squares = 4, prior_count = 3;  // They shrink a variance to about 1.
  const auto dim = static_cast<double>(points.dim);
  const double count = effective_count(points.weights);
  Component part{points.total(), points.take_out_mean()};
  Numbers variances = points.variances();
  double unexplained = sum_of(variances);
  const bool is_wide = points.dim > few_dims && unexplained > least_wide_variance * dim;
  if (count < fewest_for_shape || is_wide) {
    for (double& x : variances) x = (count * x + prior_squares) / (count + prior_count);
  }
  double centre_error = (unexplained + 1 / count) / count;
  if (is_wide || !leading.empty()) centre_error = denoise(part.centre, variances, count, leading);

  // Far from the origin, a target is narrow along the way there.
  std::vector<Numbers> basis;
  Numbers first = leading.empty() && is_wide ? part.centre : leading;
  if (!first.empty() && normalize(first)) basis.push_back(first);
  const std::size_t fixed = basis.size();
  complete_basis(basis, points, variances, count);
  const Eigen found = principal_axes(points, basis, fixed);

  double bulk = 1;
  if (points.dim > few_dims && count >= fewest_for_shape) {
    const double along_fixed = fixed != 0 ? found.values[0] : 0;
    bulk = bulk_variance(unexplained - along_fixed, dim, fixed, count);
  }
  // A variance is learned where it lies outside the band in which chance puts those of equal ones
  // (Marchenko and Pastur). In many dimensions one heavy point alone can pass that band.
  constexpr double slack_below = 0.8, slack_above = 1.1, heavy_point_factor = 0.7;
  const double heaviest = max_of(points.weights) / part.share;
  const double of_one_point = points.dim > few_dims ? heavy_point_factor * heaviest * dim : 0;
  const double noise = std::sqrt(dim / count);
  const double lowest = slack_below * bulk * std::pow(1 - std::min(noise, 1.0), 2);
  const double highest = slack_above * bulk * ((1 + noise) * (1 + noise) + of_one_point);
  constexpr double least_axis_variance = 1e-20, least_rest_variance = 1e-10;
  constexpr double narrow_bulk = 0.5, least_variance_from_few = 0.25;
  for (std::size_t k = 0; k < basis.size(); ++k) {
    double variance = std::max(found.values[k], least_axis_variance);
    const bool is_narrow = variance < lowest && count >= fewest_for_shape;
    const bool is_usual = k >= fixed && !is_narrow && variance < highest;
    // Only axes can have long tails, which a peak that is narrow in all directions may need.
    if (is_usual && (bulk > narrow_bulk || points.dim > most_axes)) continue;
    if (is_usual) variance = bulk;
    unexplained -= variance;
    if (count < fewest_for_shape) variance = std::max(variance, least_variance_from_few);
    const double relative_error = k < fixed ? 1 / std::sqrt(count) : std::min(noise, 1.0);
    part.axes.push_back(found.vectors[k]);
    part.deviations.push_back(std::sqrt(variance * (1 + relative_error)));
  }
  const double others = dim - static_cast<double>(part.axes.size());
  if (bulk != 1 && others > 0) {
    const double variance = unexplained / others * count / (count - 1);
    part.rest = std::sqrt(std::max(variance, least_rest_variance));
  }
  return {part, count, centre_error};
}

Mixture with_wide_copies(const Mixture& fitted, Tails tails, double widening, double wide_share) {
  // The more directions a copy has, the less it is widened in each.
  constexpr double axes_stretch = 2, rest_stretch = 1.2;
  Mixture normalised, mixture;
  add_part(normalised, fitted, 1 - evenly_shared);
  for (Component part : normalised) {
    const double share = part.share + evenly_shared / static_cast<double>(fitted.size());
    const auto axes = static_cast<double>(part.axes.size());
    const auto others = static_cast<double>(part.centre.size()) - axes;
    Component wide = part;
    part.share = share * (1 - wide_share);
    part.has_long_tails = tails == Tails::logistic;
    for (double& deviation : part.deviations) deviation *= widening;
    mixture.push_back(part);
    if (wide_share == 0) continue;
    wide.share = share * wide_share;
    wide.has_long_tails = true;
    for (double& deviation : wide.deviations) deviation *= 1 + axes_stretch / std::sqrt(axes);
    wide.rest *= 1 + rest_stretch / std::sqrt(others + 1);
    mixture.push_back(wide);
  }
  return mixture;
}

}  // namespace rqmc::detail
