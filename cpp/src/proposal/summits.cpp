// One peak of a smooth target: its summit by BFGS, and its shape by Laplace's approximation. Slopes
// and curvatures come from finite differences.
#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/local_search.hpp"

namespace rqmc::detail {
namespace {

constexpr double difference_step = 1e-6;
constexpr double step_lengths[] = {4, 1, 0.3, 0.06, 0.004};  // Of a line search, tried all at once.
constexpr double least_gain = 1e-3;    // In the logarithm. A step that gains less is idle,
constexpr int most_idle_steps = 2;     // and this many in a row end a climb.
constexpr double stencil_reach = 0.2;  // Of a second difference, in deviations along its input.
constexpr std::size_t stencil_rounds = 3;
constexpr double slight_correlation = 0.1;  // The sum of those of one input with all others.

using Matrix = std::vector<Numbers>;

Numbers times(const Matrix& matrix, const Numbers& x) {
  Numbers product(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) product[j] = dot(matrix[j], x);
  return product;
}

struct Climb {
  Summit at;
  Numbers slope{}, step{};
  Matrix inverse{};  // Of the negative Hessian.
  double gain = infinity, pace = 1;
  int idle_steps = 0;

  void begin() {
    const std::size_t dim = slope.size();
    double steepest = 1;
    for (const double x : slope) steepest = std::max(steepest, std::abs(x));
    const double variance = at.shape != nullptr ? at.shape->rest * at.shape->rest : 1 / steepest;
    inverse.assign(dim, Numbers(dim));
    for (std::size_t j = 0; j < dim; ++j) inverse[j][j] = variance;
    if (at.shape == nullptr) return;
    for (std::size_t k = 0; k < at.shape->axes.size(); ++k) {
      const Numbers& axis = at.shape->axes[k];
      const double change = at.shape->deviations[k] * at.shape->deviations[k] - variance;
      for (std::size_t j = 0; j < dim; ++j) add_scaled(inverse[j], change * axis[j], axis);
    }
  }

  // The BFGS update, given how the slope fell over the last step.
  void update(const Numbers& fall) {
    const double curvature = dot(step, fall);
    Numbers image = times(inverse, fall);
    const double expected = dot(fall, image);
    if (!(curvature > 0 && std::isnormal(expected))) return;
    // High on the wall of a likelihood, the older curvatures are too large by many orders.
    constexpr double steep_gain = 10;
    const double scale = gain > steep_gain ? std::max(1.0, curvature / expected) : 1;
    const double of_step = (1 + scale * expected / curvature) / curvature;
    for (std::size_t j = 0; j < step.size(); ++j) {
      for (double& x : inverse[j]) x *= scale;
      add_scaled(inverse[j], of_step * step[j] - scale * image[j] / curvature, step);
      add_scaled(inverse[j], -scale * step[j] / curvature, image);
    }
  }

  // No longer than one deviation of an input.
  [[nodiscard]] Numbers direction() const {
    Numbers way = times(inverse, slope);
    if (dot(way, way) < 1) return way;
    if (!normalize(way)) way.assign(way.size(), 0);
    return way;
  }
};

// Forward differences suit doubles. A shorter float needs a long step, and so central ones.
double step_for(const Climb& climb, double rounding) {
  constexpr double least_step = 1e-3, most_step = 0.05, over_noise = 10;
  if (rounding == 0) return difference_step;
  return std::clamp(over_noise * rounding * std::abs(climb.at.height), least_step, most_step);
}

void take_slopes(const Heights& heights, std::vector<Climb>& climbs, double rounding) {
  const std::size_t dim = climbs[0].at.point.size();
  const bool is_central = rounding > 0;
  Numbers rows;
  for (const Climb& climb : climbs) append_steps(rows, climb.at.point, step_for(climb, rounding));
  for (const Climb& climb : climbs) {
    if (is_central) append_steps(rows, climb.at.point, -step_for(climb, rounding));
  }
  const Numbers moved = heights(rows);
  for (std::size_t k = 0; k < climbs.size(); ++k) {
    Climb& climb = climbs[k];
    const double step = step_for(climb, rounding) * (is_central ? 2 : 1);
    Numbers fall = climb.slope;
    climb.slope.resize(dim);
    for (std::size_t j = 0; j < dim; ++j) {
      const double behind = is_central ? moved[(climbs.size() + k) * dim + j] : climb.at.height;
      const double slope = (moved[k * dim + j] - behind) / step;
      climb.slope[j] = std::isfinite(slope) ? slope : 0;
    }
    if (fall.empty()) {
      climb.begin();
    } else {
      add_scaled(fall, -1, climb.slope);
      climb.update(fall);
    }
  }
}

void take_steps(const Heights& heights, std::vector<Climb>& climbs) {
  Numbers rows;
  for (Climb& climb : climbs) {
    climb.step = climb.direction();
    for (const double length : step_lengths) {
      append(rows, climb.at.point);
      add_scaled(&rows[rows.size() - climb.step.size()], length, climb.step.data(),
                 climb.step.size());
    }
  }
  const Numbers tried = heights(rows);
  for (std::size_t k = 0; k < climbs.size(); ++k) {
    Climb& climb = climbs[k];
    const double* first = &tried[k * std::size(step_lengths)];
    const double* best = std::max_element(first, first + std::size(step_lengths));
    climb.gain = std::max(*best - climb.at.height, 0.0);
    constexpr double memory = 0.6;
    climb.pace = std::max(climb.gain, memory * climb.pace);
    climb.idle_steps = climb.gain < least_gain ? climb.idle_steps + 1 : 0;
    const double length = climb.gain > 0 ? step_lengths[best - first] : 0;
    for (double& x : climb.step) x *= length;
    const std::size_t dim = climb.step.size();
    const auto place = static_cast<std::size_t>(best - tried.data());
    if (climb.gain > 0) climb.at.point = Rows{rows.data(), tried.size(), dim}.copy_of(place);
    climb.at.height = std::max(climb.at.height, *best);
    if (climb.gain > 0) continue;
    // Where even the shortest step was too long, the peak is far narrower than it seemed.
    constexpr double narrowing = 1e-3;
    for (Numbers& row : climb.inverse) {
      for (double& x : row) x *= narrowing;
    }
  }
}

// Correlations that are all slight would only turn the axes away from the inputs' own.
void clear_if_slight(Matrix& curvature) {
  const std::size_t dim = curvature.size();
  for (std::size_t j = 0; j < dim; ++j) {
    double sum = 0;
    for (std::size_t k = 0; k < dim; ++k) {
      if (k == j) continue;
      const double precisions = (1 - curvature[j][j]) * (1 - curvature[k][k]);
      sum += std::abs(curvature[j][k]) / std::sqrt(std::abs(precisions));
    }
    if (!(sum < slight_correlation)) return;
  }
  for (std::size_t j = 0; j < dim; ++j) {
    for (std::size_t k = 0; k < j; ++k) curvature[j][k] = curvature[k][j] = 0;
  }
}

}  // namespace

std::vector<Summit> climb_to_summits(const Heights& heights, const std::vector<Summit>& starts,
                                     const IsFutile& is_futile, const Allowance& allowance,
                                     double rounding) {
  std::vector<Climb> climbs;
  for (const Summit& start : starts) {
    if (std::isfinite(start.height)) climbs.push_back({start});
  }
  std::vector<Summit> found;
  const std::size_t dim = climbs.empty() ? 0 : climbs[0].at.point.size();
  constexpr std::size_t base_steps = 40, steps_per_dim = 10;
  for (std::size_t step = 0; step < base_steps + steps_per_dim * dim; ++step) {
    // The highest go on longest, and a last one leaves room for its curvature.
    std::stable_sort(climbs.begin(), climbs.end(),
                     [](const Climb& a, const Climb& b) { return a.at.height > b.at.height; });
    const std::size_t cost = (rounding > 0 ? 2 * dim : dim) + std::size(step_lengths);
    const std::size_t for_curvature = dim * (dim + 2 * stencil_rounds);
    const std::size_t kept = std::min(for_curvature, allowance.left() / 2);
    climbs.resize(std::min(climbs.size(), (allowance.left() - kept) / cost));
    if (climbs.empty()) break;
    take_slopes(heights, climbs, rounding);
    take_steps(heights, climbs);
    const auto has_ended = [&](const Climb& climb) {
      if (is_futile(climb.at, climb.pace)) return true;
      const bool has_arrived = climb.idle_steps >= most_idle_steps;
      if (has_arrived) found.push_back(climb.at);
      return has_arrived;
    };
    climbs.erase(std::remove_if(climbs.begin(), climbs.end(), has_ended), climbs.end());
  }
  return found;
}

std::optional<Component> laplace_at(const Heights& heights, const Summit& summit,
                                    const Allowance& allowance) {
  const Numbers& centre = summit.point;
  const std::size_t dim = centre.size();
  constexpr double first_step = 1e-3;
  constexpr double edge_divisor = 8;  // For a step that has left the support of f.
  Numbers steps(dim, first_step), rows, moved;
  const auto add_pair = [&](std::size_t j, std::size_t k) {
    for (const double sign : {1.0, -1.0}) {
      append(rows, centre);
      rows[rows.size() - dim + j] += sign * steps[j];
      if (k != j) rows[rows.size() - dim + k] += sign * steps[k];
    }
  };
  const auto bend = [&](const Numbers& values, std::size_t pair) {
    return values[2 * pair] + values[2 * pair + 1] - 2 * summit.height;
  };
  const auto move_each_input = [&] {
    rows.clear();
    for (std::size_t j = 0; j < dim; ++j) add_pair(j, j);
    moved = heights(rows);
  };

  // Each round fits the steps to the deviations along the inputs that the round before has shown.
  if (allowance.left() < 2 * dim * stencil_rounds + 1) return std::nullopt;
  move_each_input();
  for (std::size_t round = 1; round < stencil_rounds; ++round) {
    for (std::size_t j = 0; j < dim; ++j) {
      const double own = -bend(moved, j);
      if (own == infinity) {
        steps[j] /= edge_divisor;
      } else {
        steps[j] = stencil_reach * steps[j] / std::sqrt(std::max(own, steps[j] * steps[j]));
      }
    }
    move_each_input();
  }
  // The quadratic is that of ln |f|, so phi is taken out.
  Quadratic quadratic{centre, 0, centre, Matrix(dim, Numbers(dim))};
  for (std::size_t j = 0; j < dim; ++j) {
    if (!std::isfinite(bend(moved, j))) return std::nullopt;
    quadratic.slope[j] += (moved[2 * j] - moved[2 * j + 1]) / (2 * steps[j]);
    quadratic.curvature[j][j] = 1 + bend(moved, j) / (steps[j] * steps[j]);
  }

  // Correlations take two evaluations for each pair of inputs, if there are so many left.
  if (dim * (dim - 1) < allowance.left()) {
    rows.clear();
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t k = 0; k < j; ++k) add_pair(j, k);
    }
    const Numbers mixed = heights(rows);
    std::size_t pair = 0;
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t k = 0; k < j; ++k) {
        const double cross = bend(mixed, pair++) - bend(moved, j) - bend(moved, k);
        const double own = cross / (2 * steps[j] * steps[k]);
        quadratic.curvature[j][k] = quadratic.curvature[k][j] = std::isfinite(own) ? own : 0;
      }
    }
  }
  clear_if_slight(quadratic.curvature);

  // That includes one step of Newton's method, which stands unless it goes downhill.
  Component normal = normal_of(quadratic, 1);
  const double height =
      std::isfinite(dot(normal.centre, normal.centre)) ? heights(normal.centre)[0] : -infinity;
  if (!(height > summit.height)) normal.centre = centre;
  normal.share = std::max(height, summit.height);
  for (const double deviation : normal.deviations) normal.share += std::log(deviation);
  return std::isfinite(normal.share) ? std::optional(normal) : std::nullopt;
}

std::optional<double> shrinkage_for_walls(const Heights& heights, const Component& normal,
                                          double height, Rows all_scores,
                                          const Allowance& allowance) {
  constexpr double wall_drop = 6;  // In the logarithm, below what the normal gives.
  constexpr double least_log_factor = -14;
  constexpr std::size_t bisections = 8;  // They find the factor to about 5%.
  const auto share_inside = [&](double log_factor, Rows scores) {
    const double factor = std::exp(log_factor);
    Numbers rows;
    for (std::size_t i = 0; i < scores.count; ++i) {
      const Numbers score = scores.copy_of(i);
      Numbers point = normal.centre;
      add_scaled(point, factor * normal.rest, score);
      for (std::size_t k = 0; k < normal.axes.size(); ++k) {
        const double stretch = factor * (normal.deviations[k] - normal.rest);
        add_scaled(point, stretch * dot(score, normal.axes[k]), normal.axes[k]);
      }
      append(rows, point);
    }
    const Numbers found = heights(rows);
    double inside = 0;
    for (std::size_t i = 0; i < scores.count; ++i) {
      const double expected = height - factor * factor * dot(scores[i], scores[i], scores.dim) / 2;
      if (found[i] > expected - wall_drop) inside += 1;
    }
    return inside / static_cast<double>(scores.count);
  };
  // From a summit on a flat wall, only half of the points can be inside.
  constexpr double fair_share = 0.25;
  if (allowance.left() < (bisections + 1) * all_scores.count) return 1;
  // Most peaks have no wall, which the first point shows.
  if (share_inside(0, all_scores.part(0, 1)) > 0) return 1;
  if (share_inside(0, all_scores.part(1, all_scores.count - 1)) > 0) return 1;
  double inner = least_log_factor, outer = 0;
  for (std::size_t step = 0; step < bisections; ++step) {
    const double middle = (inner + outer) / 2;
    if (share_inside(middle, all_scores) >= fair_share) {
      inner = middle;
    } else {
      outer = middle;
    }
  }
  return inner == least_log_factor ? std::nullopt : std::optional(std::exp(inner));
}

}  // namespace rqmc::detail
