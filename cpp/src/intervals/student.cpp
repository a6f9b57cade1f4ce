#include <cmath>
#include <limits>

#include "intervals/root.hpp"
#include "intervals/student.hpp"
#include "intervals/values.hpp"
#include "kernels/kernels.hpp"

namespace rqmc::detail {
namespace {

constexpr double pi = 3.141592653589793;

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

}  // namespace

double student_quantile(double tail, std::size_t freedom) {
  if (tail >= 0.5) return tail == 0.5 ? 0 : -student_quantile(1 - tail, freedom);
  double z = tail;
  kernels().normal_quantile(&z, 1);
  z = -z;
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

}  // namespace rqmc::detail

rqmc::Interval rqmc::student_interval(Values values, double confidence, Side side) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const double tail = detail::tail_probability(confidence, side);
  detail::check_values(values, 2);
  const auto [mean, deviation] = detail::mean_and_deviation(values);
  const double quantile = detail::student_quantile(tail, values.size - 1);
  const double radius =
      quantile == 0 ? 0 : deviation / std::sqrt(static_cast<double>(values.size)) * quantile;
  return {side == Side::upper ? -infinity : mean - radius,
          side == Side::lower ? infinity : mean + radius,
          mean,
          confidence,
          Guarantee::asymptotic,
          deviation == 0 ? Caveat::zero_width : Caveat::none};
}
