// Gaffke's interval without simulation.
//
// A uniformly weighted average of points w exceeds m when sum_i (w_i - m) E_i > 0 for independent
// exponentials. That probability is the integral of exp(phi(s)) / (2 pi i) across the real axis,
// where phi(s) = -ln s - sum_i ln(1 - s (w_i - m)). On the path of steepest descent through the
// saddle s0, phi(s) = phi(s0) - tau^2 / 2 and nothing oscillates: the probability is exp(phi(s0)) /
// pi times the integral of tau exp(-tau^2 / 2) Im s over tau > 0, for which a trapezoid rule with
// 32 nodes is right to about 1e-12.
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <utility>

#include "intervals/root.hpp"
#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "kernels/normal_scores.hpp"
#include "support/threads.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

using Complex = std::complex<double>;

// The standard library's division and logarithm guard against overflow, at several times the cost.
Complex divide(Complex a, Complex b) { return a * std::conj(b) / std::norm(b); }
Complex quick_log(Complex z) { return {0.5 * std::log(std::norm(z)), std::arg(z)}; }

// A function of s, with its imaginary part modulo 2 pi, and its derivative.
struct LogSum {
  Complex value, slope;
};

// ln(1 + z), right for tiny z too.
Complex log1p(Complex z) {
  return {0.5 * std::log1p(2 * z.real() + std::norm(z)), std::atan2(z.imag(), 1 + z.real())};
}

// The sum of ln(1 - s (value - m)) over the values.
LogSum log_sum(const Numbers& values, Complex s, double m) {
  if (values.empty()) return {};
  if (values.size() > 4096) poll_interrupt();
  LaneProducts lanes;
  kernels().complex_product(values.data(), values.size(), m, s.real(), s.imag(), lanes);
  Complex product = 1, slope = 0;
  double twos = 0;
  for (std::size_t lane = 0; lane < lanes.lanes; ++lane) {
    const Complex factor(lanes.real[lane], lanes.imag[lane]);
    product *= factor;
    slope += divide({lanes.slope_real[lane], lanes.slope_imag[lane]}, factor);
    twos += lanes.exponent[lane];
  }
  return {quick_log(product) + twos * std::log(2.0), slope};
}

// Values as gaps from their mean, in units of the largest gap.
//
// 1 - s (gap - m) = (1 + s m) (1 - t gap) with t = s / (1 + s m). Where t gap is small its
// logarithm is a power series, so all the gaps near 0 enter through a few sums of their powers.
class CentredValues {
 public:
  // The values are multiplied by `shrink` first, so that no difference overflows.
  CentredValues(Values values, double shrink);

  // As the function above, without visiting every value.
  [[nodiscard]] LogSum log_sum(Complex s, double m) const;

  double mean, least, most;
  double unit;                  // 0 when all values agree.
  double sum = 0, squares = 0;  // Of the gaps.

 private:
  static constexpr std::size_t terms = 24;

  [[nodiscard]] double gap(std::size_t i) const {
    return (values_.data[i] * shrink_ - mean) / unit;
  }

  Values values_;
  double shrink_;
  std::array<double, terms> power_sums_{};  // Of the near gaps, from the first power up.
  double near_count_ = 0;
  double widest_near_ = 0;
  Numbers far_;
  mutable Numbers all_;  // Made only if the series is ever out of range.
};

CentredValues::CentredValues(Values values, double shrink) : values_(values), shrink_(shrink) {
  const auto [centre, deviation] = mean_and_deviation(values);
  least = most = values.data[0];
  for (std::size_t i = 1; i < values.size; ++i) {
    least = std::min(least, values.data[i]);
    most = std::max(most, values.data[i]);
  }
  least *= shrink;
  most *= shrink;
  mean = std::clamp(centre * shrink, least, most);
  unit = std::max(most - mean, mean - least);
  if (unit == 0) {
    near_count_ = static_cast<double>(values.size);
    return;
  }

  // On Gaffke's contour |t| stays below about 12 over the root of the sum of squares. So the series
  // converges quickly for gaps under 1/32 of that root, and at most 1,024 gaps are larger.
  const double root =
      std::min(deviation * shrink / unit, 2.0) * std::sqrt(static_cast<double>(values.size - 1));
  constexpr std::size_t block = 256;
  for (std::size_t first = 0; first < values.size; first += block) {
    double near[block];
    std::size_t count = 0;
    for (std::size_t i = first; i < std::min(values.size, first + block); ++i) {
      const double x = gap(i);
      if (std::abs(x) > root / 32) {
        far_.push_back(x);
        continue;
      }
      widest_near_ = std::max(widest_near_, std::abs(x));
      near[count++] = std::abs(x) < 1e-12 ? 0 : x;  // Its powers would underflow, which is slow.
      if (std::abs(x) < 1e-12) power_sums_[0] += x;
    }
    kernels().add_power_sums(near, count, terms, power_sums_.data());
    near_count_ += static_cast<double>(count);
    if (first % (1U << 20) == 0) poll_interrupt();
  }
  sum = power_sums_[0];
  squares = power_sums_[1];
  for (const double x : far_) {
    sum += x;
    squares += x * x;
  }
}

LogSum CentredValues::log_sum(Complex s, double m) const {
  if (near_count_ == 0) return detail::log_sum(far_, s, m);
  const Complex common = 1.0 + s * m, t = divide(s, common);
  // The error of the series grows with |t|, but so far out the contour has almost no weight.
  if (std::norm(t * widest_near_) > 0.25) {
    for (std::size_t i = all_.size(); i < values_.size; ++i) all_.push_back(gap(i));
    return detail::log_sum(all_, s, m);
  }
  Complex series = 0, series_slope = 0;  // The sums of t^(k - 1) P_k / k and t^(k - 1) P_k.
  for (std::size_t k = widest_near_ == 0 ? 0 : terms; k > 0; --k) {
    series = series * t + power_sums_[k - 1] / static_cast<double>(k);
    series_slope = series_slope * t + power_sums_[k - 1];
  }
  const LogSum far = detail::log_sum(far_, s, m);
  return {far.value + near_count_ * log1p(s * m) - series * t,
          far.slope + divide(near_count_ * m - divide(series_slope, common), common)};
}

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
  const double z = normal_score(tail);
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
  const detail::MaskedTraps masked;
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
