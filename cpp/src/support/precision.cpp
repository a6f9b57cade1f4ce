#include "support/precision.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr int double_digits = 53, single_digits = 24, half_digits = 11, brain_digits = 8;
constexpr double largest_count = 0x1p30;  // A larger whole number is not taken to be exact.

// From the first binary digit to the last that is not 0.
int digits_of(double x) {
  const u64 leading_digit = u64{1} << unsigned{double_digits - 1};
  return double_digits - static_cast<int>(lowest_bit(same_bits<u64>(x) | leading_digit));
}

}  // namespace

double rounding_in(const Numbers& values) {
  const auto is_exact = [](double x) {
    return !std::isnormal(x) || (std::abs(x) < largest_count && x == std::floor(x));
  };
  int digits = 0;
  for (const double x : values) {
    if (!is_exact(x)) digits = std::max(digits, digits_of(x));
    if (digits > single_digits) return 0;
  }
  // Exact values on a grid, such as sixteenths, fill their digits only at the largest magnitude.
  std::set<double> filled;
  std::set<int> magnitudes;
  for (const double x : values) {
    if (is_exact(x) || digits_of(x) != digits) continue;
    filled.insert(x);
    magnitudes.insert(std::ilogb(x));
  }
  constexpr int fewest_single_digits = 20;
  constexpr std::size_t fewest_at_one_magnitude = 3;
  if (digits >= fewest_single_digits) return std::ldexp(1, 1 - single_digits);
  const bool is_half = digits == half_digits && filled.size() >= fewest_at_one_magnitude;
  const bool is_short = digits == half_digits || digits == brain_digits;
  return is_half || (is_short && magnitudes.size() > 1) ? std::ldexp(1, 1 - digits) : 0;
}

}  // namespace rqmc::detail
