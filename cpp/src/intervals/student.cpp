#include <algorithm>
#include <cmath>

#include "intervals/root.hpp"
#include "intervals/values.hpp"
#include "kernels/normal_scores.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

// The continued fraction in I_x(a, b) = x^a (1 - x)^b / (a B(a, b) fraction), DLMF 8.17.22.
double beta_fraction(double x, double a, double b) {
  const auto guarded = [](double y) { return y == 0 ? 1e-300 : y; };
  double fraction = 1, numerators = 1, denominators = 0;
  for (int k = 1; k < 2000; ++k) {
    const double m = std::floor(k / 2.0);
    const double term =
        x * (k % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) / ((a + k - 1) * (a + k));
    denominators = 1 / guarded(1 + term * denominators);
    numerators = guarded(1 + term / numerators);
    fraction *= numerators * denominators;
    if (k % 2 == 1 && std::abs(numerators * denominators - 1) < 3e-16) break;
  }
  return fraction;
}

// P(T > t), given beta = B(freedom / 2, 1 / 2).
double student_tail(double t, double freedom, double beta) {
  const double a = freedom / 2, ratio = t * t / freedom, y = ratio / (1 + ratio);
  const double front = std::exp(-a * std::log1p(ratio)) * std::sqrt(y) / beta;
  if (y > 1.5 / (a + 2.5)) return front / (2 * a * beta_fraction(1 / (1 + ratio), a, 0.5));
  return 0.5 - front / beta_fraction(y, 0.5, a);
}

double solved_quantile(double tail, std::size_t freedom) {
  const double z = -normal_score(tail);
  const auto v = static_cast<double>(freedom);
  if (freedom >= 4000) {  // Fisher's expansion, Abramowitz and Stegun 26.7.5.
    const double s = z * z;
    const double fourth = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160;
    const double third = (((3 * s + 19) * s + 17) * s - 15) / 384;
    return z *
           (1 + ((s + 1) / 4 + (((5 * s + 16) * s + 3) / 96 + (third + fourth / v) / v) / v) / v);
  }
  double beta = freedom % 2 == 0 ? 2 : pi;
  for (std::size_t k = 2 - freedom % 2; k < freedom; k += 2) {
    beta *= static_cast<double>(k) / static_cast<double>(k + 1);
  }
  const auto shortfall = [&](double t) { return std::log(tail / student_tail(t, v, beta)); };
  Probe below{z, shortfall(z)}, above = below;
  for (double growth = 1 + (z * z + 1) / (2 * v); above.value <= 0; growth *= 2) {
    below = above;
    above = {above.x * growth, shortfall(above.x * growth)};
  }
  return positive_side_of_root(shortfall, above, below, 0);
}

// The adjusted estimate of Joanes and Gill, G1.
double skewness(Values values, double mean, double deviation) {
  if (values.size < 3 || !(deviation > 0 && std::isfinite(deviation))) return 0;
  double cubes = 0;
  for (std::size_t i = 0; i < values.size; ++i) {
    const double gap = (values.data[i] / 2 - mean / 2) / deviation * 2;
    cubes += gap * gap * gap;
  }
  const auto count = static_cast<double>(values.size);
  return cubes * count / ((count - 1) * (count - 2));
}

// The quantile of a t statistic with skewness term b, where Student's is x. This is
// 3 (cbrt(1 + b (x - b / 6)) - 1) / b of Hall (1992), in a form that holds at b = 0 too.
double hall_quantile(double x, double b) {
  const double root = std::cbrt(1 + b * (x - b / 6));
  return 3 * (x - b / 6) / (root * root + root + 1);
}

Interval t_interval(Values values, double confidence, Side side, bool allows_for_skew) {
  const MaskedTraps masked;
  const double tail = tail_probability(confidence, side);
  check_values(values, 2);
  const auto [mean, deviation] = mean_and_deviation(values);
  const double root = std::sqrt(static_cast<double>(values.size));
  const double t = student_quantile(tail, values.size - 1);
  double below = t, above = t;
  if (allows_for_skew) {
    // Sample skewness is noisy, so it may widen an end and never narrow one.
    const double b = skewness(values, mean, deviation) / root;
    below = std::max(t, hall_quantile(t, b));
    above = std::max(t, -hall_quantile(-t, b));
  }
  const double error = deviation / root;
  const auto reach = [&](double quantile) { return quantile == 0 ? 0 : error * quantile; };
  return {side == Side::upper ? -infinity : mean - reach(below),
          side == Side::lower ? infinity : mean + reach(above),
          mean,
          confidence,
          Guarantee::asymptotic,
          deviation == 0 ? Caveat::zero_width : Caveat::none};
}

}  // namespace

double student_quantile(double tail, std::size_t freedom) {
  if (tail >= 0.5) return tail == 0.5 ? 0 : -student_quantile(1 - tail, freedom);
  // Each output of a run asks for the same one.
  thread_local std::pair<double, std::size_t> asked{0.5, 0};
  thread_local double answer = 0;
  if (asked != std::pair(tail, freedom)) {
    answer = solved_quantile(tail, freedom);
    asked = {tail, freedom};
  }
  return answer;
}

}  // namespace rqmc::detail

rqmc::Interval rqmc::student_interval(Values values, double confidence, Side side) {
  return detail::t_interval(values, confidence, side, false);
}

rqmc::Interval rqmc::hall_interval(Values values, double confidence, Side side) {
  return detail::t_interval(values, confidence, side, true);
}
