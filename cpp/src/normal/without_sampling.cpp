#include "normal/tilted_box.hpp"

#include <algorithm>

#include "normal/conditioning.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {

double uncorrelated_log_chance(const std::vector<Range>& ranges, double df) {
  std::vector<Range> scaled(ranges.size());
  std::vector<CutNormal> cuts;
  const auto given = [&](double radius) {
    for (std::size_t i = 0; i < ranges.size(); ++i) scaled[i] = moved(ranges[i], radius);
    cut_normals(scaled, cuts);
    double sum = 0;
    for (const CutNormal& cut : cuts) sum += cut.log_mass;
    return sum;
  };
  if (std::isinf(df)) return given(1);

  // The integrand in ln r is smooth and has one peak, so the trapezoid rule is exact to rounding.
  const auto log_term = [&](double s) { return log_radius_density(s, df) + given(std::exp(s)); };
  const double step = 0.25 / std::sqrt(df + static_cast<double>(ranges.size()) + 6);
  // Below this the density is a power of r, and so is the probability of each range.
  double largest = 1;
  for (const Range& range : ranges) {
    for (const double end : {range.low, range.high}) {
      if (std::isfinite(end)) largest = std::max(largest, std::abs(end));
    }
  }
  const double lowest = std::max(-38 - std::log(largest), -740.0);
  const auto is_bounded = [](const Range& range) { return std::isfinite(range.width); };
  const double order =
      df + static_cast<double>(std::count_if(ranges.begin(), ranges.end(), is_bounded));

  // Find the peak by thirds, and sum outward from it until the terms vanish.
  double left = lowest, right = std::log1p(order / df) / 2 + step;
  while (right - left > step) {
    const double third = (right - left) / 3;
    if (log_term(left + third) > log_term(right - third)) {
      right -= third;
    } else {
      left += third;
    }
  }
  const double peak = log_term(right);
  if (std::isinf(peak)) return peak;
  double sum = 1;
  for (const double direction : {step, -step}) {
    for (u64 k = 1;; ++k) {
      const double s = right + static_cast<double>(k) * direction;
      const double term = std::exp(log_term(s) - peak);
      if (direction < 0 && s < lowest) {
        sum += term / -std::expm1(-order * step);
        break;
      }
      sum += term;
      if (!(term > 1e-18 * std::min(order * step, 1.0))) break;
      if (k % 256 == 0) poll_interrupt();
    }
  }
  return peak + std::log(sum * step);
}

std::optional<Bounds> bounds_if_likely(const std::vector<Range>& ranges, double df) {
  const auto is_likely = [](const Range& range) { return range.low < -2 && range.high > 2; };
  if (!std::all_of(ranges.begin(), ranges.end(), is_likely)) return std::nullopt;
  const double rounding = rounding_in(0, 1, df);
  Bounds bounds{1, 1};
  for (const Range& range : ranges) {
    const double outside = -std::expm1(uncorrelated_log_chance({range}, df));
    bounds = {bounds.low - outside - rounding, std::min(bounds.high, 1 - outside + rounding)};
  }
  return Bounds{std::max(bounds.low, 0.0), bounds.high};
}

double rounding_in(double magnitude, std::size_t constraints, double df) {
  const double of_radius = std::isinf(df) ? 0 : 8 + 4 * std::sqrt(df);
  return 0x1p-50 * magnitude + 0x1p-46 * (static_cast<double>(constraints) + of_radius);
}

}  // namespace rqmc::detail
