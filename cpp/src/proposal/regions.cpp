#include "proposal/proposals.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "proposal/fit.hpp"

namespace rqmc::detail {
namespace {

// For each component, the first of those that it is joined to.
std::vector<std::size_t> groups_of(const Numbers& shares, const Numbers& weights) {
  constexpr double least_overlap = 0.02;  // Of the lighter one's weight.
  const std::size_t rows = weights.size();
  std::vector<std::size_t> groups(shares.size() / rows);
  std::iota(groups.begin(), groups.end(), 0);
  for (std::size_t a = 0; a < groups.size(); ++a) {
    Numbers own(rows);
    for (std::size_t i = 0; i < rows; ++i) own[i] = weights[i] * shares[a * rows + i];
    for (std::size_t b = 0; b < a; ++b) {
      const double lighter = std::min(dot(weights.data(), &shares[a * rows], rows),
                                      dot(weights.data(), &shares[b * rows], rows));
      if (dot(own.data(), &shares[b * rows], rows) < least_overlap * lighter) continue;
      const auto [first, second] = std::minmax({groups[a], groups[b]});
      std::replace(groups.begin(), groups.end(), second, first);
    }
  }
  return groups;
}

// In many dimensions even the nearest point that was drawn is far off in the inputs that do not
// matter. So it is moved to the nearest root of a local quadratic, if that fits well.
Numbers likeliest_point(const PooledSample& sample, const Numbers& margins, const Numbers& nearest,
                        const Numbers& centre) {
  constexpr std::size_t most_dense_dim = 3;  // Up to here, the nearest point is a good guess.
  constexpr std::size_t most_curved_terms = 250, rows_per_term = 4, spare_rows = 16;
  constexpr double dense_tolerance = 0.01, sparse_tolerance = 0.3;  // In deviations of an input.
  const std::size_t dim = sample.dim();
  const bool is_dense = dim <= most_dense_dim;
  for (const Terms terms : {Terms::all, Terms::squares, Terms::linear}) {
    const std::size_t size = count_of(terms, dim);
    if (size > most_curved_terms && terms != Terms::linear) continue;
    const std::size_t rows = rows_per_term * size + spare_rows;
    const auto fit = fit_near(is_dense ? nearest : centre, sample.scores(), margins, rows, terms);
    if (!fit) continue;
    // The median input is the likeliest of all, if the event holds it.
    Numbers median(dim);
    const bool is_clearly_inside = fit->value_at(median) < -2 * fit->error;
    if (is_clearly_inside && dot(centre, centre) < 1) return median;
    // Hasofer, Lind, Rackwitz and Fiessler's steps, damped: go to the foot of the tangent plane.
    constexpr int steps = 200;
    constexpr double damping = 0.25;
    Numbers point = nearest, slope;
    for (int step = 0; step < steps; ++step) {
      slope = fit->slope_at(point);
      const double along = (dot(slope, point) - fit->value_at(point)) / dot(slope, slope);
      for (std::size_t j = 0; j < dim; ++j) point[j] += damping * (along * slope[j] - point[j]);
    }
    const double boundary_error = (fit->error + std::abs(fit->value_at(point))) / length_of(slope);
    const double tolerance = is_dense ? dense_tolerance : sparse_tolerance;
    if (boundary_error < tolerance && dot(point, point) <= dot(nearest, nearest)) return point;
  }
  return nearest;
}

}  // namespace

std::vector<Region> regions_of(const PooledSample& sample, const Numbers& margins, Mixture fitted,
                               const Searched& searched, bool is_system) {
  WeightedPoints inside{sample.dim()};
  Numbers modes;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (margins[i] >= 0) continue;
    inside.add(sample.scores()[i], sample.log_weights()[i]);
    modes.push_back(is_system ? sample.values(1)[i] : 0);
  }
  const std::size_t rows = inside.weights.size();
  if (rows == 0) return {};
  inside.weights = weights_from(inside.weights);
  // Where a search has found about all of the probability, its modes divide the event better.
  constexpr double most_log_shortfall = 0.2;
  const double log_chance = sample.mean_of(log_indicator(margins, 0)).log();
  const bool has_modes = searched.log_mass > log_chance - most_log_shortfall &&
                         (searched.is_complete || searched.parts.size() > fitted.size());
  if (has_modes) fitted = searched.parts;
  if (fitted.empty()) fitted = {isotropic(sample.dim())};
  Numbers shares = log_ratios_of_each(fitted, inside.rows());
  to_shares(shares, rows);
  const std::vector<std::size_t> groups = groups_of(shares, inside.weights);

  std::vector<Region> regions;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    Numbers belongs(rows);
    for (std::size_t k = 0; k < groups.size(); ++k) {
      if (groups[k] == group) add_scaled(belongs.data(), 1, &shares[k * rows], rows);
    }
    for (double& x : belongs) x = x > 0.5 ? 1 : 0;
    WeightedPoints own = inside.times(belongs.data());
    if (!(own.total() > least_listed_share * inside.total())) continue;
    Numbers nearest;
    for (std::size_t i = 0; i < own.weights.size(); ++i) {
      const double* point = own.rows()[i];
      if (nearest.empty() || dot(point, point, own.dim) < dot(nearest, nearest))
        nearest.assign(point, point + own.dim);
    }
    const double share = own.total();
    std::map<double, double> by_mode;
    for (std::size_t i = 0; i < rows; ++i) by_mode[modes[i]] += belongs[i] * inside.weights[i];
    const auto by_weight = [](const auto& a, const auto& b) { return a.second < b.second; };
    const auto mode = static_cast<std::size_t>(
        std::max_element(by_mode.begin(), by_mode.end(), by_weight)->first);
    if (has_modes && searched.are_flat) {
      // The search's design points are then exact.
      for (std::size_t k = 0; k < groups.size(); ++k) {
        const Numbers& point = searched.points[k];
        if (groups[k] == group && dot(point, point) < dot(nearest, nearest)) nearest = point;
      }
    } else {
      nearest = likeliest_point(sample, margins, nearest, own.take_out_mean());
    }
    regions.push_back({share, nearest, mode});
  }
  double total = 0;
  for (const Region& region : regions) total += region.share;
  for (Region& region : regions) region.share /= total;
  std::stable_sort(regions.begin(), regions.end(),
                   [](const Region& a, const Region& b) { return a.share > b.share; });
  return regions;
}

}  // namespace rqmc::detail
