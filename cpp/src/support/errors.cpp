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
  if (!(std::isfinite(bounds.low) && std::isfinite(bounds.high) && bounds.low < bounds.high)) {
    refuse("bounds are (", bounds.low, ", ", bounds.high,
           "); give finite bounds (low, high) with low < high, or none");
  }
}

}  // namespace rqmc::detail
