#include "stopping/tails.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "intervals/values.hpp"
#include "linalg/vectors.hpp"

namespace rqmc::detail {
namespace {

// With fewer, a count of rare events is far from normal.
constexpr double fewest_carrying = 8;
constexpr std::size_t fewest_fitted = 32;

struct Pareto {
  double shape = 0, scale = 0;
};

// Zhang and Stephens's (2009) estimate, from positive excesses in falling order. It averages the
// distribution's other parameter over a grid, weighted by the profile likelihood.
Pareto fit_pareto(const Numbers& excesses) {
  const std::size_t count = excesses.size();
  const auto size = static_cast<double>(count);
  Numbers logs(count);
  const auto shape_at = [&](double theta) {
    for (std::size_t i = 0; i < count; ++i) logs[i] = 1 - theta * excesses[i];
    kernels().log(logs.data(), count);
    return mean_of(logs.data(), count);
  };
  const double quartile = excesses[count - (count + 2) / 4];
  const int grid = 20 + static_cast<int>(std::sqrt(size));
  Numbers thetas, likelihoods;
  for (int j = 1; j <= grid; ++j) {
    const double theta = 1 / excesses[0] + (1 - std::sqrt(grid / (j - 0.5))) / (3 * quartile);
    const double shape = shape_at(theta);
    const double likelihood = size * (std::log(-theta / shape) - shape - 1);
    if (!std::isfinite(likelihood)) continue;
    thetas.push_back(theta);
    likelihoods.push_back(likelihood);
  }
  if (thetas.empty()) return {};
  const double best = max_of(likelihoods);
  double weights = 0, weighted = 0;
  for (std::size_t j = 0; j < thetas.size(); ++j) {
    const double weight = std::exp(likelihoods[j] - best);
    weights += weight;
    weighted += weight * thetas[j];
  }
  const double theta = weighted / weights, shape = shape_at(theta);
  return {shape, theta == 0 ? 0 : -shape / theta};
}

// About what the values beyond the farthest of those `fitted` add to the mean of `all`.
double mean_beyond(Pareto law, double fitted, double all) {
  const double shape = std::min(law.shape, 0.95);
  // The distribution's scale at the farthest of m values is m^shape times that at the nearest.
  return law.scale * std::pow(fitted, shape) / ((1 - shape) * all);
}

// (sum of x^power)^2 / (sum of x^(2 power)): the count of equal numbers that would be as spread.
double effective_count(const Numbers& distances, int power) {
  double sum = 0, squares = 0;
  for (const double distance : distances) {
    const double term = power == 1 ? distance : distance * distance;
    sum += term;
    squares += term * term;
  }
  return sum * sum / squares;
}

// Whether half of the first few falling distances are about the same, and the very first is no
// farther than a power law with a variance would put it. A payoff with steps does that.
bool has_plateau_near_end(const Numbers& distances) {
  constexpr double least_order = 2, plateau_width = 0.015;
  constexpr std::size_t fewest = 4;
  for (std::size_t k = fewest; k < distances.size() && distances[k] > 0; ++k) {
    if (distances[k / 2] > (1 + plateau_width) * distances[k]) continue;
    if (static_cast<double>(k + 1) >= std::pow(distances[0] / distances[k], least_order))
      return true;
  }
  return false;
}

// Few enough to be in the tail.
double count_to_fit(double points) { return std::min({256.0, points / 5, 3 * std::sqrt(points)}); }

// Past 1/2 the variance is infinite, but from few values the estimate must be well past it.
double least_heavy_shape(double fitted) { return std::max(0.5, 6.5 / std::sqrt(fitted + 1)); }

}  // namespace

bool is_heavy_by_chance(const Tail& tail, const std::vector<Tail>& all, u64 points) {
  constexpr double few_outputs = 16;  // The limit for one tail is safe among so many.
  const auto is_heavy = [](const Tail& x) { return x.caveat == Caveat::heavy_tail; };
  const auto outputs = static_cast<double>(all.size());
  if (outputs <= few_outputs || !is_heavy(tail)) return false;
  if (10 * static_cast<double>(std::count_if(all.begin(), all.end(), is_heavy)) > outputs)
    return false;
  // The largest of k errors is about sqrt(2 ln k) standard errors.
  const double fitted = count_to_fit(static_cast<double>(points));
  const double least = least_heavy_shape(fitted);
  return tail.shape < least + (1 + least) * std::sqrt(2 * std::log(outputs / few_outputs) / fitted);
}

Tail tail_of(const std::vector<Extreme>& extremes, u64 points, double mean) {
  // No more are used than one end has kept.
  const auto all = static_cast<double>(points);
  const std::size_t kept = extremes.size() == points ? extremes.size() : extremes.size() / 2;
  const auto count =
      std::min(static_cast<std::size_t>(count_to_fit(all)), std::max<std::size_t>(kept, 1) - 1);
  double below = 0, above = 0;
  for (const Extreme& extreme : extremes) {
    below = std::max(below, mean / 2 - extreme.value / 2);
    above = std::max(above, extreme.value / 2 - mean / 2);
  }
  const double farthest = std::max(below, above);
  Tail tail{0, static_cast<double>(count)};
  tail.below = below;
  tail.above = above;
  tail.is_constant = farthest <= 0x1p-48 * std::abs(mean);
  if (count < fewest_fitted || tail.is_constant) return tail;
  // Take the end that reaches farther. Values from the other would pile up where it stops.
  const double sign = above >= below ? 1 : -1;
  Numbers distances;
  distances.reserve(extremes.size());
  for (const Extreme& extreme : extremes) {
    distances.push_back(sign * (extreme.value / 2 - mean / 2) / farthest);
  }
  std::nth_element(distances.begin(), distances.begin() + static_cast<std::ptrdiff_t>(count),
                   distances.end(), std::greater<>());
  distances.resize(count + 1);
  std::sort(distances.begin(), distances.end(), std::greater<>());

  const bool is_stepped = has_plateau_near_end(distances);
  tail.is_capped = distances[0] == distances[1] || is_stepped;
  // The two gaps are about equal in an exponential tail.
  constexpr std::size_t near_rank = 4, far_rank = 32;
  constexpr double outlier_gap = 10;
  const double usual_gap = distances[near_rank] - distances[far_rank];
  tail.has_outlier =
      !tail.is_capped && distances[0] - distances[near_rank] > outlier_gap * usual_gap;
  // A cluster of rare jumps can pass for a long tail, but its last values lie close together.
  constexpr std::size_t last_rank = 8;
  constexpr double cluster_gap = 0.05;
  bool has_ended = is_stepped || distances[0] - distances[last_rank] <
                                     cluster_gap * (distances[0] - distances.back());

  Numbers excesses;
  for (const double distance : distances) {
    if (distance > distances.back() + 1e-100) excesses.push_back(distance - distances.back());
  }
  distances.pop_back();
  for (double& distance : distances) distance = std::max(distance, 0.0);
  tail.carrying_points = effective_count(distances, 1);
  const bool can_fit = excesses.size() >= 16;
  const Pareto law = can_fit ? fit_pareto(excesses) : Pareto();
  tail.shape = law.shape;
  // A step among the fitted values gives a large shape too, but then the law foretells farther
  // ones.
  constexpr double most_foretold = 5;
  has_ended |=
      law.shape > 0 && static_cast<double>(excesses.size()) *
                               std::pow(1 + law.shape * excesses[0] / law.scale, -1 / law.shape) >
                           most_foretold;
  // A cluster of rare events can mimic that shape. Only in a true tail do a few squares dominate.
  const double limit = least_heavy_shape(static_cast<double>(excesses.size()));
  if (tail.shape > limit && effective_count(distances, 2) < 25) tail.caveat = Caveat::heavy_tail;
  // Past a shape of 2 no power law is a likely reading. It is a peak that has barely been seen.
  if (tail.carrying_points < fewest_carrying && !(tail.caveat != Caveat::none && tail.shape < 2)) {
    tail.caveat = Caveat::few_points;
  }
  if (has_ended && tail.caveat == Caveat::heavy_tail) tail.caveat = Caveat::none;
  tail.is_lopsided =
      can_fit && !has_ended && tail.shape > -0.15 && farthest > 2 * std::min(below, above);
  // Past a shape of 1 there is no mean to allow for, and the caveat says so.
  if (!tail.is_lopsided || (tail.shape >= 1 && tail.caveat != Caveat::none)) return tail;
  const auto fitted = static_cast<double>(excesses.size());
  tail.unseen = sign * (2 * mean_beyond(law, fitted, all)) * farthest;
  tail.unseen_share = std::abs(tail.unseen / mean);
  // A run that misses has a low fitted shape too, so this is only about two standard errors.
  tail.is_long = tail.shape > 1.75 / std::sqrt(fitted);
  return tail;
}

Tail tail_of_sample(const std::vector<Extreme>& extremes, u64 points, double mean) {
  Tail tail = tail_of(extremes, points, mean);
  if (tail.is_capped || tail.caveat == Caveat::few_points) return tail;
  const double sign = tail.above >= tail.below ? 1 : -1;
  Numbers excesses;
  for (const Extreme& extreme : extremes) excesses.push_back(sign * extreme.value / 2);
  std::sort(excesses.begin(), excesses.end(), std::greater<>());
  excesses.resize(std::min(excesses.size(), keep_for_tails.extremes.largest));
  const double nearest = excesses.back();
  while (!excesses.empty() && excesses.back() == nearest) excesses.pop_back();
  for (double& excess : excesses) excess -= nearest;
  // The farthest value of an exponential sample is about 5 medians out, and of a normal one 2.
  constexpr double least_medians = 5;
  constexpr std::size_t fewest = 8;
  if (excesses.size() < fewest || excesses[0] < least_medians * excesses[excesses.size() / 2])
    return tail;
  const auto fitted = static_cast<double>(excesses.size());
  Pareto law = fit_pareto(excesses);
  const double error = (1 + law.shape) / std::sqrt(fitted);
  if (law.shape < error) return tail;
  constexpr double clear_errors = 2.5;  // Of an exponential tail's shape.
  const bool is_clear = law.shape > clear_errors / std::sqrt(fitted);
  // A sample that falls short of the mean has a low fitted shape too.
  law.shape += error;
  tail.shape = std::max(tail.shape, law.shape);
  tail.is_lopsided = tail.is_long = true;
  if (is_clear && law.shape > most_allowed_shape) tail.caveat = Caveat::heavy_tail;
  const double unseen = 2 * mean_beyond(law, fitted, static_cast<double>(points));
  tail.unseen = sign * std::max(unseen, std::abs(tail.unseen));
  return tail;
}

Interval widened_for_tail(Interval interval, Values means, double confidence, Side side,
                          double unseen) {
  // Hall's correction is strong where the tail shows as skewness, and this where it does not show.
  const Interval skewed = hall_interval(means, confidence, side);
  const double allowance =
      1.9 * student_quantile(tail_probability(confidence, side), means.size - 1) * unseen;
  const double centre = skewed.estimate;
  if (unseen > 0)
    interval.high = std::max(interval.high, centre + std::hypot(skewed.high - centre, allowance));
  if (unseen < 0)
    interval.low = std::min(interval.low, centre - std::hypot(centre - skewed.low, allowance));
  return interval;
}

Tail tail_of(const Summary& summary, std::size_t output, u64 n) {
  if (summary.extremes.points == 0) return {};
  const double mean = mean_and_deviation(means_of(summary, output, n, {})).mean;
  return tail_of(summary.extremes.by_output[output], summary.extremes.points, mean);
}

}  // namespace rqmc::detail
