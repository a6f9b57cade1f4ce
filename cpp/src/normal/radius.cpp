#include "normal/tilt.hpp"

#include <algorithm>
#include <cmath>

namespace rqmc::detail {
namespace {

constexpr double half_log_two_pi = 0.9189385332046727;

// ln(Gamma(a) e^a / a^a), whose terms would cancel for a large a.
double log_scaled_gamma(double a) {
  if (a < 30) return std::log(std::tgamma(a + 1) / std::pow(a, a + 1)) + a;
  const double s = 1 / (a * a);
  return half_log_two_pi - std::log(a) / 2 +
         (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - s / 1680) * s) * s) / a;
}

}  // namespace

double log_radius_density(double log_radius, double df) {
  return df * (log_radius - std::expm1(2 * log_radius) / 2) - log_scaled_gamma(df / 2) +
         std::log(2.0);
}

RadiusProposal::RadiusProposal(double df, double slope) {
  const double log_mode = std::asinh(slope / df / 2);
  mode = std::exp(log_mode);
  // The tilted density falls as exp(-r^2) at a slope of 0, and as exp(-r) at a steep one. This is
  // the largest power between them for which the weight still peaks at the mode, by the inequality
  // of arithmetic and geometric means.
  const double square = mode * mode, power = 2 / (2 - std::min(square, 1.0));
  law = {df / power, power, df * square / 2, df < 2};
  const double shape = law.shape + (law.is_boosted ? 1 : 0);
  const double of_gamma = half_log_two_pi - std::log(shape) / 2 - log_scaled_gamma(shape) +
                          (shape - 0.5) * std::log1p(-1 / (3 * shape)) + 1.0 / 3;
  log_scale =
      log_radius_density(log_mode, df) + log_scaled_gamma(law.shape) - std::log(power) + of_gamma;
}

double distance_to(const std::vector<Range>& ranges) {
  double distance = 0;
  for (const Range& range : ranges) distance = std::max({distance, range.low, -range.high});
  return distance;
}

double guess_radius(const std::vector<Range>& ranges, double df) {
  return std::isinf(df) ? 1
                        : std::max(1 / std::hypot(1, distance_to(ranges) / std::sqrt(df)), 1e-306);
}

}  // namespace rqmc::detail
