// The sum of ln(1 - s (value - m)) over many values, for complex s, without visiting them all.
#pragma once

#include <array>
#include <complex>
#include <rqmc/intervals.hpp>
#include <vector>

namespace rqmc::detail {

using Complex = std::complex<double>;

// The standard library's division and logarithm guard against overflow, at several times the cost.
inline Complex divide(Complex a, Complex b) { return a * std::conj(b) / std::norm(b); }
inline Complex quick_log(Complex z) { return {0.5 * std::log(std::norm(z)), std::arg(z)}; }

// A function of s, with its imaginary part modulo 2 pi, and its derivative.
struct LogSum {
  Complex value, slope;
};

LogSum log_sum(const std::vector<double>& values, Complex s, double m);

// Values as gaps from their mean, in units of the largest gap.
//
// 1 - s (gap - m) = (1 + s m) (1 - t gap) with t = s / (1 + s m). Where t gap is small its
// logarithm is a power series, so all the gaps near 0 enter through a few sums of their powers.
class CentredValues {
 public:
  // The values are multiplied by `shrink` first, so that no difference overflows.
  CentredValues(Values values, double shrink);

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
  std::vector<double> far_;
  mutable std::vector<double> all_;  // Made only if the series is ever out of range.
};

}  // namespace rqmc::detail
