// For standard normal z, E[f z] is f's mean gradient and E[f (z z^T - 1)] its mean Hessian (Stein's
// identity). Those give rough directions. The first must be accurate, so it is then refined.
#include "learning/pilot.hpp"

#include <rqmc/intervals.hpp>

#include "learning/polyline.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t most_hessian_dim = 64;  // Its cost grows as the square.
constexpr double ridge_reach = 4;             // A ridge's profile is flat beyond this score.

// The x that minimises the sum of (targets[i] - slopes[i] scores[i] . x)^2, orthogonal to `fixed`.
// The scores are nearly uncorrelated, so a few steps of conjugate gradients are enough.
Numbers least_squares(Rows scores, const Numbers& slopes, const Numbers& targets,
                      const std::vector<Numbers>& fixed) {
  constexpr int most_steps = 6;
  constexpr double tolerance = 3e-3;  // Of the squared residual, relative to the first.
  constexpr double damping = 1e-3;    // Tikhonov regularisation, for when rows are few.
  // Beside a jump few rows have any slope, and the others need no visit.
  constexpr double negligible_share = 1e-3;  // Of the mean squared slope.
  const double total = dot(slopes, slopes);
  const double negligible = negligible_share * total / static_cast<double>(scores.count);
  const auto is_active = [=](double slope) { return slope * slope > negligible; };
  const auto active =
      static_cast<std::size_t>(std::count_if(slopes.begin(), slopes.end(), is_active));
  const bool is_sparse = 2 * active < scores.count;
  Numbers x(scores.dim), shortfall(scores.dim), gathered, squares, products;
  squares.reserve(is_sparse ? active : scores.count);
  products.reserve(squares.capacity());
  for (std::size_t i = 0; i < scores.count; ++i) {
    const double slope = is_active(slopes[i]) ? slopes[i] : 0;
    if (is_sparse && slope == 0) continue;
    if (is_sparse) gathered.insert(gathered.end(), scores[i], scores[i + 1]);
    squares.push_back(slope * slope);
    products.push_back(slope * targets[i]);
  }
  if (is_sparse) scores = {gathered.data(), active, scores.dim};
  scores.add_to(shortfall.data(), products.data());
  orthogonalize(shortfall, fixed);
  Numbers heading = shortfall;
  const double first = dot(shortfall, shortfall);
  double size = first;
  for (int step = 0; step < most_steps; ++step) {
    if (!(size > tolerance * first)) break;
    Numbers image(scores.dim);
    add_scaled(image, damping * total, heading);
    scores.in_runs([&](std::size_t at, Rows run) {
      double along[Rows::longest_run];
      run.dots(heading, along);
      for (std::size_t i = 0; i < run.count; ++i) along[i] *= squares[at + i];
      run.add_to(image.data(), along);
    });
    orthogonalize(image, fixed);
    const double length = size / dot(heading, image);
    const double previous = size;
    add_scaled(x, length, heading);
    add_scaled(shortfall, -length, image);
    size = dot(shortfall, shortfall);
    for (std::size_t j = 0; j < x.size(); ++j) {
      heading[j] = shortfall[j] + size / previous * heading[j];
    }
  }
  return x;
}

// Rough directions need only so many rows, but more when the centred values have a high kurtosis.
std::size_t rows_enough_for(const Numbers& values) {
  constexpr double usual_rows = 0x1p14, rows_per_kurtosis = 1024;
  double fourths = 0;
  for (const double value : values) fourths += value * value * value * value;
  const auto count = static_cast<double>(values.size());
  const double kurtosis = count * fourths / (std::pow(dot(values, values), 2) + tiny);
  const double wanted = std::max(usual_rows, rows_per_kurtosis * kurtosis);
  return static_cast<std::size_t>(std::min(count, wanted));
}

// The first and second order terms of some values in the scores.
class LowOrderTerms {
 public:
  LowOrderTerms(Rows scores, Numbers values) {
    const std::size_t dim = scores.dim;
    const double mean = mean_of(values.data(), values.size());
    for (double& value : values) value -= mean;
    gradient_ = least_squares(scores, Numbers(scores.count, 1), values, {});
    if (dim > most_hessian_dim) return;
    hessian_.resize(dim * dim);
    scores.count = rows_enough_for(values);
    scores.in_runs([&](std::size_t at, Rows run) {
      double rests[Rows::longest_run], weights[Rows::longest_run];
      run.dots(gradient_, rests);
      for (std::size_t i = 0; i < run.count; ++i)
        rests[i] = (values[at + i] - rests[i]) / static_cast<double>(scores.count);
      for (std::size_t j = 0; j < dim; ++j) {
        for (std::size_t i = 0; i < run.count; ++i) weights[i] = rests[i] * run[i][j];
        run.add_to(&hessian_[j * dim], weights);
      }
    });
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t k = 0; k < j; ++k) hessian_[k * dim + j] = hessian_[j * dim + k];
    }
  }

  // The direction that carries most of both terms: the top eigenvector of g g^T + H^2 / 2, by the
  // power method. Empty if there is none.
  [[nodiscard]] Numbers strongest(const std::vector<Numbers>& taken) const {
    constexpr int power_steps = 60;
    constexpr double start_offset = 1.7;      // The start has an unequal part along every axis.
    constexpr double least_new_part = 1e-12;  // The squared length that is left outside `taken`.
    Numbers direction(gradient_.size());
    for (std::size_t j = 0; j < direction.size(); ++j)
      direction[j] = 1 / (start_offset + static_cast<double>(j));
    for (int step = 0; step < power_steps; ++step) {
      orthogonalize(direction, taken);
      Numbers next = times_hessian(times_hessian(direction));
      add_scaled(next, 2 * dot(gradient_, direction), gradient_);
      if (!normalize(next)) return {};
      orthogonalize(next, taken);
      if (dot(next, next) < least_new_part) return {};
      direction = next;
      normalize(direction);
    }
    return direction;
  }

 private:
  [[nodiscard]] Numbers times_hessian(const Numbers& x) const {
    Numbers product(x.size());
    if (hessian_.empty()) return product;
    for (std::size_t j = 0; j < x.size(); ++j) {
      product[j] = dot(&hessian_[j * x.size()], x.data(), x.size());
    }
    return product;
  }

  Numbers gradient_, hessian_;
};

// The best polyline of the values along one direction: a ridge function, as in projection pursuit.
struct Ridge {
  // `range` is that of the values.
  void fit(Rows scores, const double* values, Bounds range, Numbers heading, const Knots& knots) {
    direction = std::move(heading);
    places.resize(scores.count);
    slopes.resize(scores.count);
    residuals.resize(scores.count);
    PolylineFit line(knots);
    scores.dots(direction, slopes.data());
    for (std::size_t i = 0; i < scores.count; ++i) {
      const double along = slopes[i] / (2 * ridge_reach) + 0.5;
      slopes[i] = along > 0 && along < 1 ? 1 : 0;
      places[i] = knots.place_of(std::clamp(along, 0.0, 1.0));
      line.add(places[i], values[i]);
    }
    constexpr double stiffness = 1e-2;
    Numbers heights = line.heights(stiffness), rises(heights.size());
    // A fit overshoots beside a jump, and its ripples would pass for slopes.
    for (double& height : heights) height = std::clamp(height, range.low, range.high);
    for (std::size_t k = 0; k + 1 < heights.size(); ++k) {
      const double length = knots.at()[k + 1] - knots.at()[k];
      rises[k] = (heights[k + 1] - heights[k]) / length / (2 * ridge_reach);
    }
    for (std::size_t i = 0; i < scores.count; ++i) {
      residuals[i] = values[i] - height_at(heights.data(), places[i]);
      slopes[i] *= rises[places[i].segment];
    }
    error = dot(residuals, residuals);
  }

  Numbers direction;
  std::vector<Knots::Place> places;
  Numbers slopes, residuals;
  double error = 0;
};

// Halves the quarter of the segments that fit worst, where they hold enough rows.
Knots sharpened(const Knots& knots, const Ridge& ridge) {
  constexpr double enough_rows = 16;
  const std::size_t segments = knots.at().size() - 1;
  Numbers errors(segments), counts(segments), at = knots.at();
  for (std::size_t i = 0; i < ridge.places.size(); ++i) {
    errors[ridge.places[i].segment] += ridge.residuals[i] * ridge.residuals[i];
    counts[ridge.places[i].segment] += 1;
  }
  for (std::size_t halved = 0; halved < segments / 4; ++halved) {
    const std::size_t worst = argmax(errors);
    if (counts[worst] >= enough_rows) at.push_back((at[worst] + at[worst + 1]) / 2);
    errors[worst] = -1;
  }
  return Knots(at);
}

// Gauss-Newton steps on the direction, under a profile that grows sharper with each.
Ridge refined(Rows scores, const double* values, const Numbers& start) {
  constexpr int most_steps = 10, most_stalls = 2;
  constexpr double progress = 0.98;  // A step stalls unless it cuts the error to this share.
  constexpr double step_lengths[] = {1.0, 0.3, 0.0};  // A backtracking line search.
  Knots knots({0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875});
  Bounds range{values[0], values[0]};
  for (std::size_t i = 1; i < scores.count; ++i)
    range = {std::min(range.low, values[i]), std::max(range.high, values[i])};
  Ridge ridge;
  ridge.fit(scores, values, range, start, knots);
  int stalls = 0;
  for (int step = 0; step < most_steps; ++step) {
    const Numbers move = least_squares(scores, ridge.slopes, ridge.residuals, {ridge.direction});
    const double before = ridge.error;
    knots = sharpened(knots, ridge);
    const Numbers from = ridge.direction;
    for (const double length : step_lengths) {
      Numbers direction = from;
      add_scaled(direction, length, move);
      if (!normalize(direction)) direction = from;
      ridge.fit(scores, values, range, direction, knots);
      if (!(ridge.error > before)) break;
    }
    stalls = ridge.error < progress * before ? 0 : stalls + 1;
    poll_interrupt();
    if (stalls == most_stalls) break;
  }
  return ridge;
}

}  // namespace

void find_directions(Rows scores, const double* values, std::size_t wanted,
                     std::vector<Numbers>& directions) {
  if (directions.size() >= wanted) return;
  const Numbers start = LowOrderTerms(scores, {values, values + scores.count}).strongest({});
  if (start.empty()) return;
  Ridge ridge = refined(scores, values, start);
  orthogonalize(ridge.direction, directions);
  // Another output may have the same direction already.
  constexpr double least_new_part = 1e-4;
  const bool is_new = dot(ridge.direction, ridge.direction) > least_new_part;
  if (is_new && normalize(ridge.direction)) directions.push_back(ridge.direction);
  if (directions.size() == wanted) return;
  const LowOrderTerms rest(scores, std::move(ridge.residuals));
  while (directions.size() < wanted) {
    const Numbers next = rest.strongest(directions);
    if (next.empty()) return;
    directions.push_back(next);
  }
}

}  // namespace rqmc::detail
