#include "proposal/proposals.hpp"

#include <algorithm>

#include "proposal/fit.hpp"

namespace rqmc::detail {
namespace {

constexpr double longest_step = 8;   // Along a fitted plane, in deviations of an input.
constexpr double flattening = 0.7;   // The power by which weights that are too uneven are evened.
constexpr double thin_region = 0.1;  // A deviation below this is a slab or a small ball.
constexpr double plane_tolerance = 0.4;  // In deviations of an input. See is_one_plane.
constexpr std::size_t many_dims = 64;

// The lowest level, from 0, below which there are enough effective points. Far out the weights are
// so uneven that this would creep, so it is at most that of the best tenth of the last stage.
double next_level(const PooledSample& sample, const Numbers& margins, double needed) {
  constexpr std::size_t elite_one_in = 10, plateau_one_in = 4;  // Of the last stage's points.
  Numbers last(margins.end() - static_cast<std::ptrdiff_t>(sample.last_count()), margins.end());
  const auto place = last.begin() + static_cast<std::ptrdiff_t>(last.size() / elite_one_in);
  std::nth_element(last.begin(), place, last.end());
  const double tenth = *place;
  // Where f is flat the level stays below the plateau, however few points are there.
  const auto ties = static_cast<std::size_t>(std::count(last.begin(), last.end(), tenth));
  const bool is_flat = ties > last.size() / plateau_one_in;
  double log_unit = -infinity, sum = 0, squares = 0, count = 0;
  const auto count_below = [&](double level) {
    return static_cast<double>(
        std::count_if(margins.begin(), margins.end(), [&](double x) { return x < level; }));
  };
  if (tenth <= 0 && count_below(0) >= needed) return 0;
  const double highest = count_below(tenth) >= needed ? tenth : infinity;
  for (const std::size_t i : rising_order(margins, highest)) {
    const bool are_enough = sum > 0 && sum * sum >= needed * squares;
    const bool is_past_tenth = margins[i] >= tenth && (count >= needed || is_flat);
    if (are_enough || is_past_tenth || margins[i] == infinity) return std::max(margins[i], 0.0);
    // The sums are in units of the largest weight so far.
    const double log_weight = sample.log_weights()[i];
    const double factor = std::exp(std::min(log_unit - log_weight, 0.0));
    log_unit = std::max(log_unit, log_weight);
    const double weight = std::exp(log_weight - log_unit);
    sum = sum * factor + weight;
    squares = squares * factor * factor + weight * weight;
    count += 1;
  }
  return infinity;
}

std::size_t rows_for_plane(std::size_t points, std::size_t dim) {
  constexpr std::size_t fewest_per_dim = 3, most_per_dim = 20, spare = 32;
  return std::max(fewest_per_dim * dim + spare, std::min(points, most_per_dim * dim));
}

// The moments of some points, and a plane fitted to the margin around their centre.
struct LocalFit {
  LocalFit(const WeightedPoints& part, const PooledSample& sample, const Numbers& margins)
      : plain(fit_component(part)),
        rows(rows_for_plane(part.weights.size(), sample.dim())),
        plane(fit_near(plain.component.centre, sample.scores(), margins, rows, Terms::linear)) {}

  ComponentFit plain;
  std::size_t rows;
  std::optional<Quadratic> plane;
};

// In many dimensions noise alone divides the points among components, each of which costs a plane.
// Those would all be the same if one plane fits well and has every point beyond the level.
bool is_one_plane(const LocalFit& whole, const WeightedPoints& points, double level) {
  if (!whole.plane) return false;
  const Quadratic& plane = *whole.plane;
  const double allowed = plane_tolerance * length_of(plane.slope);
  Numbers along(points.weights.size());
  points.rows().dots(plane.slope, along.data());
  const double highest = plane.height + max_of(along) - dot(plane.slope, plane.origin);
  return plane.error < allowed / 2 && highest < level + allowed;
}

// The slope of the margin gives a direction from far fewer points than their mean does, where the
// boundary is nearly a plane. It also tells how far it is to the event.
Component fit_to_boundary(const WeightedPoints& part, const LocalFit& local,
                          const PooledSample& sample, Mixture& ahead) {
  constexpr double most_boundary_error = 2;  // In deviations along the narrowest axis.
  constexpr double trusted_reach = 0.5;      // Divided by the boundary's error, it limits a step.
  constexpr double ahead_deviation = 0.7;
  const auto& [plain, rows, plane] = local;
  const Numbers& centre = plain.component.centre;
  const auto dim = static_cast<double>(sample.dim());
  Component found = plain.component;
  Numbers direction = centre;
  double step = 1;
  if (plane) {
    const double steepness = length_of(plane->slope);
    const double boundary_error = plane->error / steepness;
    const double spare = static_cast<double>(std::min(rows, sample.size())) - dim;
    const double narrowest = found.axes.empty() ? 1 : min_of(found.deviations);
    // The squared error that the plane's angle would give the centre, to set beside the mean's.
    const double plane_error = boundary_error * boundary_error * dim / spare * dot(centre, centre);
    if (plane_error <= plain.centre_error && boundary_error < most_boundary_error * narrowest) {
      direction.assign(centre.size(), 0);
      add_scaled(direction, -1 / steepness, plane->slope);
      found = fit_component(part, direction).component;
      const double to_event = plane->value_at(found.centre) / steepness;
      step = std::min({to_event, 1 + trusted_reach / boundary_error, longest_step});
    } else if (narrowest < thin_region) {
      return found;  // The levels close in on a thin region, and nothing lies beyond it.
    }
  }
  if (normalize(direction)) {
    Component further{found.share, found.centre, {direction}, {ahead_deviation}, found.rest};
    further.has_long_tails = true;
    add_scaled(further.centre, std::max(step, 0.0), direction);
    ahead.push_back(std::move(further));
  }
  return found;
}

}  // namespace

std::vector<std::size_t> rising_order(const Numbers& margins, double most) {
  std::vector<std::pair<double, std::size_t>> pairs;
  for (std::size_t i = 0; i < margins.size(); ++i) {
    if (margins[i] <= most) pairs.emplace_back(margins[i], i);
  }
  std::sort(pairs.begin(), pairs.end());
  std::vector<std::size_t> order;
  order.reserve(pairs.size());
  for (const auto& pair : pairs) order.push_back(pair.second);
  return order;
}

Numbers log_indicator(const Numbers& margins, double level) {
  Numbers logs = margins;
  for (double& x : logs) x = x < level ? 0 : -infinity;
  return logs;
}

StageFit fit_below_level(const PooledSample& sample, const Numbers& margins, Search search) {
  // A further search needs fewer effective points, fits to fewer, and has fewer components.
  constexpr int further_needed_divisor = 3, further_fitted_divisor = 4, further_halvings = 2;
  const bool is_main = search == Search::main;
  const double needed = sample.needed_count() / (is_main ? 1 : further_needed_divisor);
  StageFit fit;
  fit.level = next_level(sample, margins, needed);
  fit.is_final = fit.level == 0;
  const Numbers logs = sample.log_terms(log_indicator(margins, fit.level));
  Numbers weights = weights_from(logs);
  fit.count = effective_count(weights);
  if (fit.count == 0) return {};
  if (is_main) fit.at_heaviest = sample.around_heaviest(weights);
  // Flatten weights that are too uneven. The fit then leans to the stages that found the points.
  const auto inside = static_cast<double>(
      std::count_if(logs.begin(), logs.end(), [](double x) { return x > -infinity; }));
  constexpr double least_count_share = 0.5;
  const double fewest = std::min(needed, inside) * least_count_share;
  double power = 1;
  while (effective_count(weights) < fewest) {
    power *= flattening;
    weights = weights_from(logs, power);
  }
  const std::size_t most = sample.most_fitted() / (is_main ? 1 : further_fitted_divisor);
  const WeightedPoints points = thinned(sample.scores(), weights, most);
  if (sample.may_search() && sample.dim() > many_dims && is_main) {
    const LocalFit whole(points, sample, margins);
    if (is_one_plane(whole, points, fit.level))
      fit.fitted = {fit_to_boundary(points, whole, sample, fit.ahead)};
  }
  if (fit.fitted.empty()) {
    const int halvings = is_main ? usual_halvings : further_halvings;
    for (const WeightedPoints& part : divide_into_components(points, halvings))
      fit.fitted.push_back(fit_to_boundary(part, {part, sample, margins}, sample, fit.ahead));
  }
  if (is_main && fit.fitted.size() > 1) fit.whole = {fit_component(points).component};
  const auto is_too_far = [](const Component& part) {
    return !(dot(part.centre, part.centre) < farthest_score * farthest_score);
  };
  return std::any_of(fit.fitted.begin(), fit.fitted.end(), is_too_far) ? StageFit{} : fit;
}

}  // namespace rqmc::detail
