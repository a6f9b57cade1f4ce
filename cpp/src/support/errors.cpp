#include "support/errors.hpp"

#include <cmath>
#include <locale>
#include <sstream>

namespace rqmc::detail {

std::string shortest(double x) {
  if (std::isnan(x)) return "nan";
  for (int digits = 15;; ++digits) {
    std::stringstream text;
    text.imbue(std::locale::classic());
    text.precision(digits);
    text << x;
    double read_back = 0;
    text >> read_back;
    if (read_back == x || digits == 17) return text.str();
  }
}

void check_bounds(Bounds bounds) {
  if (!((std::isfinite(bounds.low) || std::isfinite(bounds.high)) && bounds.low < bounds.high)) {
    refuse("bounds are (", bounds.low, ", ", bounds.high,
           "); give bounds (low, high) with low < high and a finite end, or none");
  }
}

void check_finite_bounds(Bounds bounds, const char* user) {
  check_bounds(bounds);
  if (!is_open(bounds)) return;
  refuse("bounds are (", bounds.low, ", ", bounds.high, "), but ", user,
         " needs both ends; give finite bounds, or do without it");
}

void check_side(Bounds bounds, Side side) {
  check_bounds(bounds);
  const bool lacks_high = std::isinf(bounds.high);
  if (!is_open(bounds) || side == (lacks_high ? Side::lower : Side::upper)) return;
  refuse("bounds are (", bounds.low, ", ", bounds.high, "), so no ", lacks_high ? "upper" : "lower",
         " limit can be guaranteed: one rare, huge value that was never drawn could move the mean ",
         "by any amount; give side=\"", lacks_high ? "lower" : "upper",
         "\", finite bounds, or method=\"student\" for an approximate interval");
}

}  // namespace rqmc::detail
