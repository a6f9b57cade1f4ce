#include "proposal/fit.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"

namespace rqmc::detail {
namespace {

// A number in [0, 1) from the top 53 bits of a multiply-xorshift hash.
double hashed_uniform(std::size_t index) {
  constexpr u64 golden = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio.
  u64 mixed = (index + 1) * golden;
  mixed = (mixed ^ (mixed >> 29)) * golden;
  return static_cast<double>(mixed >> 11) * 0x1p-53;
}

}  // namespace

WeightedPoints WeightedPoints::times(const double* factors) const {
  constexpr double least_factor = 0.01;
  WeightedPoints found{dim};
  found.points.reserve(points.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (factors[i] > least_factor) found.add(&points[i * dim], weights[i] * factors[i]);
  }
  return found;
}

Numbers WeightedPoints::take_out_mean() {
  Numbers mean(dim), shares(weights.size());
  add_scaled(shares, 1 / total(), weights);
  rows().add_to(mean.data(), shares.data());
  for (std::size_t i = 0; i < weights.size(); ++i)
    add_scaled(&points[i * dim], -1, mean.data(), dim);
  return mean;
}

Numbers WeightedPoints::variances() const {
  Numbers found(dim);
  const double unit = 1 / total();
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double* x = &points[i * dim];
    for (std::size_t j = 0; j < dim; ++j) found[j] += weights[i] * unit * x[j] * x[j];
  }
  return found;
}

std::vector<Numbers> WeightedPoints::covariance() const {
  const std::size_t count = weights.size();
  Numbers columns(count * dim), weighted(count);
  kernels().transpose(points.data(), count, dim, columns.data(), count);
  std::vector<Numbers> found(dim, Numbers(dim));
  const double unit = 1 / total();
  for (std::size_t j = 0; j < dim; ++j) {
    for (std::size_t i = 0; i < count; ++i) weighted[i] = weights[i] * columns[j * count + i];
    for (std::size_t k = 0; k <= j; ++k) {
      found[j][k] = found[k][j] = unit * dot(weighted.data(), &columns[k * count], count);
    }
  }
  return found;
}

Numbers WeightedPoints::widest_direction(const std::vector<Numbers>& across) const {
  // The point that adds most to the variance has a part along it, and may be a mode of its own.
  Numbers along(weights.size());
  for (std::size_t i = 0; i < along.size(); ++i)
    along[i] = weights[i] * dot(rows()[i], rows()[i], dim);
  Numbers direction = rows().copy_of(argmax(along));
  constexpr int power_steps = 5;
  for (int step = 0;; ++step) {
    // Twice, since what is left after once may be mostly rounding.
    for (int pass = 0; pass < 2; ++pass) {
      orthogonalize(direction, across);
      if (!normalize(direction)) return {};
    }
    if (step == power_steps) return direction;
    rows().dots(direction, along.data());
    direction.assign(dim, 0);
    for (std::size_t i = 0; i < along.size(); ++i) along[i] *= weights[i];
    rows().add_to(direction.data(), along.data());
  }
}

Numbers squared_distances(const Numbers& point, Rows others) {
  Numbers found(others.count);
  kernels().squared_distances(others.data, others.count, others.dim, point.data(), found.data());
  return found;
}

double effective_count(const Numbers& weights) {
  const double sum = sum_of(weights);
  return sum > 0 ? sum * sum / dot(weights, weights) : 0;
}

Numbers weights_from(const Numbers& logs, double power) {
  const double largest = max_of(logs);
  Numbers weights(logs.size());
  if (!std::isfinite(largest)) return weights;
  for (std::size_t i = 0; i < logs.size(); ++i)
    weights[i] = std::max(power * (logs[i] - largest), least_log_term);
  kernels().exp(weights.data(), weights.size());
  const double floor = 2 * std::exp(least_log_term);
  for (double& weight : weights) weight = weight > floor ? weight : 0;
  return weights;
}

WeightedPoints thinned(Rows scores, Numbers weights, std::size_t most) {
  // The few largest weights are cut, so that one point cannot decide a fit.
  constexpr std::size_t rank_of_cap = 5;
  constexpr double least_cap = 1e-3;  // Over the largest.
  Numbers largest(rank_of_cap);
  std::partial_sort_copy(weights.begin(), weights.end(), largest.begin(), largest.end(),
                         std::greater<>());
  const double cap = std::max(largest.back(), least_cap * largest.front());
  for (double& weight : weights) weight = std::min(weight, cap);
  // A light point is kept with a probability in proportion to its weight. Keeping the heaviest
  // would lose a whole mode whose points are many and light.
  const double light = sum_of(weights) / static_cast<double>(most);
  WeightedPoints kept{scores.dim};
  for (std::size_t i = 0; i < scores.count; ++i) {
    // The points of a net come in a pattern, with which these probabilities must not be in step.
    if (hashed_uniform(i) * light >= weights[i]) continue;
    kept.add(scores[i], std::max(weights[i], light) / cap);
  }
  return kept;
}

}  // namespace rqmc::detail
