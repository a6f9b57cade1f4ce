#include "intervals/centred_values.hpp"

#include <algorithm>
#include <cmath>

#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// ln(1 + z), right for tiny z too.
Complex log1p(Complex z) {
  return {0.5 * std::log1p(2 * z.real() + std::norm(z)), std::atan2(z.imag(), 1 + z.real())};
}

}  // namespace

LogSum log_sum(const std::vector<double>& values, Complex s, double m) {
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

}  // namespace rqmc::detail
