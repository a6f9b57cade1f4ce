// Polylines, and an additive model of them by backfitting.
#include "learning/polyline.hpp"

#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// Chebyshev points, which are closer together near the ends, where a quantile function is steep.
Knots knots_for(std::size_t rows) {
  constexpr int fewest_knots = 4, most_knots = 33;
  const auto wanted = static_cast<int>(std::cbrt(static_cast<double>(rows)));
  const int segments = std::clamp(wanted, fewest_knots, most_knots) - 1;
  Numbers at;
  for (int k = 1; k < segments; ++k) at.push_back((1 - std::cos(pi * k / segments)) / 2);
  return Knots(at);
}

double integral_of(const Knots& knots, const double* heights) {
  double sum = 0;
  for (std::size_t k = 0; k + 1 < knots.at().size(); ++k) {
    sum += (knots.at()[k + 1] - knots.at()[k]) * (heights[k] + heights[k + 1]) / 2;
  }
  return sum;
}

double variance_of(const Knots& knots, Numbers heights) {
  const double mean = integral_of(knots, heights.data());
  for (double& height : heights) height = (height - mean) * (height - mean);
  return integral_of(knots, heights.data());
}

}  // namespace

Knots::Knots(const Numbers& wanted) : at_{0, 1} {
  for (const double x : wanted) at_.push_back(std::round(std::clamp(x, 0.0, 1.0) * cells) / cells);
  std::sort(at_.begin(), at_.end());
  at_.erase(std::unique(at_.begin(), at_.end()), at_.end());
  for (std::size_t segment = 0; segment + 1 < at_.size(); ++segment) {
    inverse_lengths_.push_back(1 / (at_[segment + 1] - at_[segment]));
    segment_of_cell_.resize(static_cast<std::size_t>(at_[segment + 1] * cells),
                            static_cast<std::uint8_t>(segment));
  }
  segment_of_cell_.push_back(segment_of_cell_.back());  // For x = 1.
}

Numbers PolylineFit::heights(double stiffness) const {
  // Each value touches the two knots around it, so the normal equations are tridiagonal.
  const std::size_t size = sums_.size() + 1;
  constexpr double jitter = 1e-12;  // Keeps them solvable with no values at all.
  Numbers diagonal(size, jitter), above(size), heights(size);
  for (std::size_t k = 0; k < sums_.size(); ++k) {
    const Sums& sums = sums_[k];
    diagonal[k] += sums.count - 2 * sums.shares + sums.squared_shares + stiffness;
    diagonal[k + 1] += sums.squared_shares + stiffness;
    above[k] = sums.shares - sums.squared_shares - stiffness;
    heights[k] += sums.values - sums.products;
    heights[k + 1] += sums.products;
  }
  // The Thomas algorithm: eliminate downward, then substitute upward.
  for (std::size_t k = 1; k < size; ++k) {
    const double factor = above[k - 1] / diagonal[k - 1];
    diagonal[k] -= factor * above[k - 1];
    heights[k] -= factor * heights[k - 1];
  }
  heights.back() /= diagonal.back();
  for (std::size_t k = size - 1; k-- > 0;) {
    heights[k] = (heights[k] - above[k] * heights[k + 1]) / diagonal[k];
  }
  return heights;
}

void Additive::evaluate(Rows points, double* out) const {
  const std::size_t size = knots.at().size();
  for (std::size_t i = 0; i < points.count; ++i) {
    double sum = constant;
    for (std::size_t k = 0; k < axes.size(); ++k) {
      sum += height_at(&heights[k * size], knots.place_of(points[i][axes[k]]));
    }
    out[i] = sum;
  }
}

double Additive::integral() const {
  double sum = constant;
  for (std::size_t at = 0; at < heights.size(); at += knots.at().size()) {
    sum += integral_of(knots, &heights[at]);
  }
  return sum;
}

Bounds Additive::range() const {
  Bounds range{constant, constant};
  for (std::size_t at = 0; at < heights.size(); at += knots.at().size()) {
    const auto [least, most] = std::minmax_element(&heights[at], &heights[at] + knots.at().size());
    range = {range.low + *least, range.high + *most};
  }
  return range;
}

Additive fit_additive(Rows points, const double* values, std::vector<std::size_t>& ranking) {
  Additive model{knots_for(points.count), mean_of(values, points.count), {}, {}};
  const std::size_t count = points.count, size = model.knots.at().size();
  Numbers residuals(values, values + count), columns(count * points.dim);
  for (double& residual : residuals) residual -= model.constant;
  kernels().transpose(points.data, count, points.dim, columns.data(), count);

  // Fit each coordinate in turn to what the others leave. Uniform coordinates are nearly
  // independent, so a second sweep finishes the job.
  constexpr std::size_t sweeps = 2;
  constexpr double stiffness = 1;
  std::vector<Numbers> lines(points.dim, Numbers(size));
  std::vector<Knots::Place> places(count);
  for (std::size_t turn = 0; turn < sweeps * points.dim; ++turn) {
    const std::size_t axis = turn % points.dim;
    PolylineFit fit(model.knots);
    for (std::size_t i = 0; i < count; ++i) {
      places[i] = model.knots.place_of(columns[axis * count + i]);
      fit.add(places[i], residuals[i]);
    }
    const Numbers change = fit.heights(stiffness);
    for (std::size_t i = 0; i < count; ++i) residuals[i] -= height_at(change.data(), places[i]);
    add_scaled(lines[axis], 1, change);
    poll_interrupt();
  }

  Numbers variances;
  for (const Numbers& line : lines) variances.push_back(variance_of(model.knots, line));
  ranking = sorted_indices(points.dim, [&](auto a, auto b) { return variances[a] > variances[b]; });
  // Noise alone gives a polyline the variance `by_chance`. It must explain more to pay its way.
  constexpr double times_chance = 2;
  constexpr double rounding_share = 1e-12;  // Of the largest variance, for when the fit is exact.
  const auto rows = static_cast<double>(count);
  const double by_chance = dot(residuals, residuals) / rows * static_cast<double>(size) / rows;
  for (const std::size_t axis : ranking) {
    const double needed = times_chance * by_chance + rounding_share * variances[ranking[0]];
    if (!(variances[axis] > needed)) break;
    model.axes.push_back(axis);
    append(model.heights, lines[axis]);
  }
  return model;
}

}  // namespace rqmc::detail
