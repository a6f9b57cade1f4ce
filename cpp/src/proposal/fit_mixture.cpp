// A Gaussian mixture by bisecting k-means, with a penalised likelihood to choose the components,
// and then two steps of expectation-maximisation. A division is kept where all its parts together
// fit better than the whole: half of a ring fits little better than the ring, but its eighths do.
#include <algorithm>
#include <utility>

#include "kernels/kernels.hpp"
#include "proposal/fit.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr double fewest_to_divide = 12;  // Effective points.
constexpr double clear_loss = 0.1;       // In log likelihood a point, as on halving one normal.
constexpr int usual_patience = 2;        // See `divided`.

// Kurtosis - skewness^2 - 1: 2 for a normal, and 0 for any distribution on two points.
double unimodality(const Numbers& along, const Numbers& weights) {
  constexpr double least_variance = 1e-60;
  double moments[5] = {};
  for (std::size_t i = 0; i < along.size(); ++i) {
    double term = weights[i];
    for (double& moment : moments) {
      moment += term;
      term *= along[i];
    }
  }
  const double variance = moments[2] / moments[0] + least_variance;
  const double third = moments[3] / moments[0];
  return (moments[4] / moments[0] - third * third / variance) / (variance * variance) - 1;
}

// Otsu's threshold: the cut, on a grid, with the least variance within its sides. The mean is 0.
double best_cut(const Numbers& values, const Numbers& weights) {
  constexpr std::size_t cells = 32;
  constexpr double least_side = 1e-12;  // Of the total weight.
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double step = (*most - *least) / (cells - 0.5) + tiny;
  double masses[cells] = {}, sums[cells] = {}, total = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto cell = static_cast<std::size_t>((values[i] - *least) / step);
    masses[cell] += weights[i];
    sums[cell] += weights[i] * values[i];
    total += weights[i];
  }
  double mass = 0, sum = 0, best = 0, cut = 0;
  for (std::size_t cell = 0; cell + 1 < cells; ++cell) {
    mass += masses[cell];
    sum += sums[cell];
    const double between = sum * sum / (mass * std::max(total - mass, least_side * total));
    if (between <= best) continue;
    best = between;
    cut = *least + static_cast<double>(cell + 1) * step;
  }
  return cut;
}

// Lloyd's steps for two clusters. `sides` is 1 for the points of one, and 0 for the other's.
void settle(const WeightedPoints& offsets, Numbers& sides) {
  const std::size_t dim = offsets.dim, count = sides.size();
  const double total = offsets.total();
  constexpr int lloyd_steps = 4;
  for (int step = 0; step < lloyd_steps; ++step) {
    const double weight = dot(offsets.weights, sides);
    if (!(weight > 0 && weight < total)) return;
    // The offsets have the mean 0, so both clusters' means are multiples of one sum.
    Numbers sum(dim);
    for (std::size_t i = 0; i < count; ++i) {
      if (sides[i] != 0) add_scaled(sum.data(), offsets.weights[i], offsets.rows()[i], dim);
    }
    const double middle = dot(sum, sum) * (1 / weight - 1 / (total - weight)) / 2;
    offsets.rows().dots(sum, sides.data());
    for (double& side : sides) side = side > middle ? 1 : 0;
  }
}

// Across the widest direction, unless the points have two clear modes along a learned axis.
Numbers sides_of(WeightedPoints offsets, const Component& whole) {
  // An axis must have a unimodality below this ratio times the least so far, which is capped.
  constexpr double clear_ratio = 0.8, most_unimodality = 0.7;
  offsets.take_out_mean();
  const std::size_t count = offsets.weights.size();
  const auto along = [&](const Numbers& direction) {
    Numbers found(count);
    offsets.rows().dots(direction, found.data());
    return found;
  };
  const Numbers widest = offsets.widest_direction();
  if (widest.empty()) return Numbers(count);
  Numbers sides = along(widest);
  const double of_widest = std::min(unimodality(sides, offsets.weights), most_unimodality);
  double least = of_widest;
  for (const Numbers& axis : whole.axes) {
    Numbers own = along(axis);
    const double found = unimodality(own, offsets.weights);
    if (found >= clear_ratio * least) continue;
    least = found;
    sides = std::move(own);
  }
  // The wider directions would outweigh that axis, so the clusters settle along it alone.
  if (least < of_widest) offsets = {1, sides, offsets.weights};
  const double cut = best_cut(sides, offsets.weights);
  for (double& side : sides) side = side > cut ? 1 : 0;
  settle(offsets, sides);
  return sides;
}

struct Division {
  Mixture components;
  double score;  // The log likelihood, less a cost for the parameters.
};

// `count_per_weight` is the number of effective points in a unit of weight. It gives up after
// `patience` halvings that fit clearly worse.
Division divided(const WeightedPoints& points, double count_per_weight, int halvings,
                 int patience = usual_patience) {
  poll_interrupt();
  const auto [whole, count, error] = fit_component(points);
  const auto dim = static_cast<double>(points.dim), axes = static_cast<double>(whole.axes.size());
  // A centre costs what was kept of it, and each axis its direction.
  constexpr double base_cost = 4, most_parameters_per_axis = 16, least_spread = 1e-13;
  const double spread = std::max(whole.rest, least_spread);
  const double of_centre = std::min(dim, error * count / (spread * spread) + axes);
  const double per_axis = std::min(dim - (axes - 1) / 2, most_parameters_per_axis);
  const double cost = base_cost + of_centre + axes * per_axis / 2;
  const double likelihood =
      count_per_weight * dot(points.weights, log_ratios_of_each({whole}, points.rows()));
  Division best{{whole}, likelihood - cost};
  if (halvings == 0 || count < fewest_to_divide) return best;

  Numbers sides = sides_of(points, whole);
  const WeightedPoints first = points.times(sides.data());
  for (double& side : sides) side = 1 - side;
  const WeightedPoints second = points.times(sides.data());
  if (first.weights.empty() || second.weights.empty()) return best;
  Division both = divided(first, count_per_weight, 0);
  Division other = divided(second, count_per_weight, 0);
  // Halves of one normal fit far worse than the whole, and halving those is a waste of time.
  const double loss = (best.score - both.score - other.score) / (count_per_weight * points.total());
  if (loss > clear_loss) {
    --patience;
    if (patience <= 0) return best;
  }
  if (halvings > 1) {
    both = divided(first, count_per_weight, halvings - 1, patience);
    other = divided(second, count_per_weight, halvings - 1, patience);
  }
  both.components.insert(both.components.end(), other.components.begin(), other.components.end());
  both.score += other.score;
  return both.score > best.score ? both : best;
}

}  // namespace

std::vector<WeightedPoints> divide_into_components(const WeightedPoints& points,
                                                   int most_halvings) {
  const std::size_t count = points.weights.size();
  // Where the parts lie shows better in all the points than in the few that are heavy.
  constexpr double wanted_share = 0.5, wanted_per_dim = 40;  // Of effective points.
  constexpr int most_flattenings = 3;
  WeightedPoints flatter = points;
  const double wanted = std::min(wanted_share * static_cast<double>(count),
                                 wanted_per_dim * static_cast<double>(points.dim));
  for (int step = 0; step < most_flattenings; ++step) {
    if (!(effective_count(flatter.weights) < wanted)) break;
    for (double& weight : flatter.weights) weight = std::sqrt(weight);
  }
  const double count_per_weight = effective_count(flatter.weights) / flatter.total();
  Mixture mixture = divided(flatter, count_per_weight, most_halvings).components;
  if (mixture.size() == 1) return {points};
  // Steps of expectation and maximisation let neighbours overlap.
  constexpr int em_steps = 2;
  constexpr double least_part_share = 1e-4;
  std::vector<WeightedPoints> parts;
  for (int step = 0; step < em_steps; ++step) {
    if (step != 0) mixture.clear();
    for (const WeightedPoints& part : parts) mixture.push_back(fit_component(part).component);
    Numbers shares = log_ratios_of_each(mixture, points.rows());
    to_shares(shares, count);
    parts.clear();
    for (std::size_t k = 0; k < mixture.size(); ++k) {
      WeightedPoints part = points.times(&shares[k * count]);
      if (part.total() > least_part_share * points.total()) parts.push_back(std::move(part));
    }
  }
  return parts;
}

}  // namespace rqmc::detail
