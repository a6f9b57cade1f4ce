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
#include <complex>

#include "intervals/root.hpp"
#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "support/interrupt.hpp"

namespace rqmc::detail {
namespace {

using Complex = std::complex<double>;
constexpr double pi = 3.141592653589793;

// The points lie in [0, 1], and include both 0 and 1.
class WeightedAverage {
 public:
  explicit WeightedAverage(const std::vector<double>& points) : points_(points) {}

  [[nodiscard]] double log_chance_above(double m) const {
    const double s0 = saddle(m), nudge = 1e-8 * std::min(s0, 1 / (1 - m) - s0);
    const Exponent top = exponent({s0, nudge}, m);
    const double height = top.value.real();

    constexpr double step = 0.25;
    Complex s = s0, heading(0, std::sqrt(nudge / top.slope.imag())), turn = 0;
    double integral = 0;
    for (int node = 1; node <= 32; ++node) {
      const double tau = node * step;
      s += step * (heading + 0.5 * turn);
      const Complex slope = descend(s, height - tau * tau / 2, m);
      turn = -tau / slope - heading;
      heading += turn;
      integral += tau * std::exp(-tau * tau / 2) * s.imag();
    }
    return height + std::log(integral * step / pi);
  }

 private:
  // phi, with its imaginary part modulo 2 pi, and phi'.
  struct Exponent {
    Complex value, slope;
  };

  [[nodiscard]] Exponent exponent(Complex s, double m) const {
    if (points_.size() > 4096) poll_interrupt();
    LaneProducts lanes;
    kernels().complex_product(points_.data(), points_.size(), m, s.real(), s.imag(), lanes);
    const auto divide = [](Complex a, Complex b) { return a * std::conj(b) / std::norm(b); };
    Complex product = s, slope = divide(1, s);
    double twos = 0;
    for (std::size_t lane = 0; lane < lanes.lanes; ++lane) {
      const Complex factor(lanes.real[lane], lanes.imag[lane]);
      product *= factor;
      slope += divide({lanes.slope_real[lane], lanes.slope_imag[lane]}, factor);
      twos += lanes.exponent[lane];
    }
    return {-Complex(0.5 * std::log(std::norm(product)) + twos * std::log(2.0), std::arg(product)),
            -slope};
  }

  // phi' rises from -infinity at 0 to +infinity at the pole of the largest point.
  [[nodiscard]] double saddle(double m) const {
    const double pole = 1 / (1 - m), margin = 0.25 / static_cast<double>(points_.size() + 1);
    const auto slope = [&](double s) { return exponent(s, m).slope.real() * s * (pole - s); };
    const double least = pole * margin, most = pole * (1 - margin);
    return positive_side_of_root(slope, {most, slope(most)}, {least, slope(least)}, least * 1e-12);
  }

  // Moves s to where phi is `height`, by Newton's method. Returns phi' near there.
  Complex descend(Complex& s, double height, double m) const {
    for (int attempt = 0;; ++attempt) {
      const auto [value, slope] = exponent(s, m);
      const Complex miss = value - height;
      s -= miss / slope;
      if (std::norm(miss) < 1e-13 || attempt == 20) return slope;
    }
  }

  const std::vector<double>& points_;
};

// The upper end for values in [0, 1].
double upper_end(std::vector<double> points, double tail) {
  const double least = *std::min_element(points.begin(), points.end());
  if (least >= 1) return 1;
  points.push_back(1);
  for (double& point : points) point = (point - least) / (1 - least);

  // Cantelli's inequality brackets the quantile.
  constexpr double tolerance = 1e-13;
  const auto count = static_cast<double>(points.size());
  const auto [mean, deviation] = mean_and_deviation(points);
  const double spread = 1.001 * deviation * std::sqrt((count - 1) / (count * (count + 1)));
  const double odds = std::sqrt((1 - tail) / tail);
  const double low = std::max(mean - spread / odds, tolerance),
               high = std::min(mean + spread * odds, 1 - tolerance);

  const WeightedAverage average(points);
  const auto shortfall = [&](double m) { return std::log(tail) - average.log_chance_above(m); };
  const Probe above{high, shortfall(high)}, below{low, shortfall(low)};
  if (!(above.value > 0)) return 1;
  const double root =
      below.value > 0 ? low : positive_side_of_root(shortfall, above, below, tolerance);
  return least + root * (1 - least);
}

}  // namespace
}  // namespace rqmc::detail

rqmc::Interval rqmc::gaffke_interval(Values values, Bounds bounds, double confidence, Side side) {
  const double tail = detail::tail_probability(confidence, side);
  detail::check_values(values, 1);
  detail::check_within(values, bounds);
  const detail::UnitScale scale(bounds);
  const auto end = [&](bool upper) {
    std::vector<double> points;
    points.reserve(values.size + 1);
    for (std::size_t i = 0; i < values.size; ++i) {
      const double unit = scale.to_unit(values.data[i]);
      points.push_back(upper ? unit : 1 - unit);
    }
    const double root = detail::upper_end(std::move(points), tail);
    return upper ? root : 1 - root;
  };
  const Bounds ends =
      scale.from_unit({side == Side::upper ? 0 : end(false), side == Side::lower ? 1 : end(true)});
  return {ends.low,
          ends.high,
          detail::mean_and_deviation(values).mean,
          confidence,
          Guarantee::finite_sample,
          Caveat::none};
}
