// Gaffke's interval without simulation.
//
// A uniformly weighted average of points w exceeds m when sum_i (w_i - m) E_i > 0 for independent
// exponentials. That chance is the integral of exp(phi(s)) / (2 pi i) across the real axis, where
// phi(s) = -ln s - sum_i ln(1 - s (w_i - m)). On the path of steepest descent through the saddle
// s0, phi(s) = phi(s0) - tau^2 / 2 and nothing oscillates: the chance is
// exp(phi(s0)) / pi times the integral of tau exp(-tau^2 / 2) Im s over tau > 0, for which a
// trapezoid rule with 32 nodes is right to about 1e-12.
#include <algorithm>
#include <cmath>
#include <utility>

#include "intervals/centred_values.hpp"
#include "intervals/root.hpp"
#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// The values and the bound at one end, mirrored if need be so that the bound is the largest point.
// They are measured from the values' mean, in units of their whole extent, so that a narrow
// interval loses no digits.
class WeightedAverage {
 public:
  WeightedAverage(const CentredValues& values, std::size_t count, double bound, double extent)
      : values_(values),
        count_(static_cast<double>(count + 1)),
        stretch_(values.unit / extent),
        top_((bound - values.mean) / extent),
        sum_(values.sum * stretch_ + top_),
        squares_(values.squares * stretch_ * stretch_ + top_ * top_) {}

  [[nodiscard]] double top() const { return top_; }
  [[nodiscard]] double mean() const { return sum_ / count_; }
  [[nodiscard]] double deviation() const {
    return std::sqrt((squares_ / count_ - mean() * mean()) / (count_ + 1));
  }

  [[nodiscard]] double log_chance_above(double m) const {
    const double s0 = saddle(m), nudge = 1e-8 * std::min(s0, 1 / (top_ - m) - s0);
    const LogSum top = exponent({s0, nudge}, m);
    const double height = top.value.real();

    constexpr double step = 0.25;
    Complex s = s0, heading(0, std::sqrt(nudge / top.slope.imag())), turn = 0;
    double integral = 0;
    for (int node = 1; node <= 32; ++node) {
      const double tau = node * step;
      s += step * (heading + 0.5 * turn);
      const Complex slope = descend(s, height - tau * tau / 2, m);
      turn = divide(-tau, slope) - heading;
      heading += turn;
      integral += tau * std::exp(-tau * tau / 2) * s.imag();
    }
    return height + std::log(integral * step / pi);
  }

 private:
  // phi and phi'.
  [[nodiscard]] LogSum exponent(Complex s, double m) const {
    // Values so close together, beside their distance from the bound, are one point.
    const double stretch = std::copysign(std::max(std::abs(stretch_), 1e-100), stretch_);
    const LogSum inner = values_.log_sum(s * stretch, m / stretch);
    const Complex last = 1.0 - s * (top_ - m), value = inner.value + quick_log(s * last);
    return {-Complex(value.real(), std::remainder(value.imag(), 2 * pi)),
            -(inner.slope * stretch + divide(1, s) - divide(top_ - m, last))};
  }

  // phi' rises from -infinity at 0 to +infinity at the pole of the largest point.
  [[nodiscard]] double saddle(double m) const {
    const double pole = 1 / (top_ - m);
    const auto slope = [&](double s) { return exponent(s, m).slope.real() * s * (pole - s); };
    // Start where the first two terms of phi's series put it, and widen until that is a bracket.
    const double first = sum_ - count_ * m, second = squares_ - m * (sum_ + first);
    const double guess = 2 / (first + std::sqrt(first * first + 4 * second));
    Probe above{std::min(guess, pole / 2), 0};
    above.value = slope(above.x);
    Probe below = above;
    while (above.value <= 0 && above.x < pole * (1 - 1e-15)) {
      below = above;
      above.x = std::min(1.5 * above.x, (above.x + pole) / 2);
      above.value = slope(above.x);
    }
    while (below.value > 0) {
      above = below;
      below.x /= 1.5;
      below.value = slope(below.x);
    }
    return positive_side_of_root(slope, above, below, below.x * 1e-12);
  }

  // Moves s to where phi is `height`, by Newton's method. Returns phi' near there.
  Complex descend(Complex& s, double height, double m) const {
    for (int attempt = 0;; ++attempt) {
      const auto [value, slope] = exponent(s, m);
      const Complex miss = value - height;
      s -= divide(miss, slope);
      if (std::norm(miss) < 1e-13 || attempt == 20) return slope;
    }
  }

  const CentredValues& values_;
  double count_, stretch_, top_, sum_, squares_;  // The sums include the bound.
};

// The m that the average exceeds with probability `tail`.
double upper_quantile(const WeightedAverage& average, double tail) {
  constexpr double edge = 1e-13;  // So close to the first or the last point, the contour collapses.
  const double lowest = average.top() - 1 + edge, highest = average.top() - edge;
  const auto probe = [&](double m) -> Probe {
    m = std::clamp(m, lowest, highest);
    return {m, std::log(tail) - average.log_chance_above(m)};
  };
  // Start from the normal approximation, and take growing steps until the root is bracketed.
  double z = tail;
  kernels().normal_quantile(&z, 1);
  Probe above = probe(average.mean() - z * average.deviation()), below = above;
  for (double step = average.deviation() / 8; !(above.value > 0); step *= 3) {
    if (above.x == highest) return average.top();
    below = std::exchange(above, probe(above.x + step));
  }
  for (double step = average.deviation() / 8; below.value > 0; step *= 3) {
    if (below.x == lowest) return lowest;
    above = std::exchange(below, probe(std::max(below.x - step, (below.x + lowest) / 2 - edge)));
  }
  const auto shortfall = [&](double m) { return probe(m).value; };
  return positive_side_of_root(shortfall, above, below, 1e-11 * average.deviation());
}

}  // namespace
}  // namespace rqmc::detail

rqmc::Interval rqmc::gaffke_interval(Values values, Bounds bounds, double confidence, Side side) {
  const double tail = detail::tail_probability(confidence, side);
  detail::check_values(values, 1);
  detail::check_within(values, bounds);
  detail::check_side(bounds, side);
  // Each end uses only the bound on its own side.
  const double shrink = std::isfinite(bounds.high - bounds.low) ? 1 : 0.5;
  const detail::CentredValues centred(values, shrink);
  // `farthest` is the value that is farthest from the bound. The extent's sign does the mirroring.
  const auto end = [&](double bound, double farthest) {
    const double extent = bound * shrink - farthest;
    if (extent == 0) return bound;
    const detail::WeightedAverage average(centred, values.size, bound * shrink, extent);
    const double m = detail::upper_quantile(average, tail);
    if (m == average.top()) return bound;
    return std::clamp(std::nextafter((centred.mean + m * extent) / shrink, bound), bounds.low,
                      bounds.high);
  };
  return {side == Side::upper ? bounds.low : end(bounds.low, centred.most),
          side == Side::lower ? bounds.high : end(bounds.high, centred.least),
          centred.mean / shrink,
          confidence,
          Guarantee::finite_sample,
          Caveat::none};
}
