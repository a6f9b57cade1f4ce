#include "support/errors.hpp"

#include <locale>
#include <sstream>

namespace rqmc::detail {

std::string shortest(double x) {
  if (std::isnan(x)) return "nan";
  for (int digits = 15;; ++digits) {
    std::istringstream text(rounded(x, digits));
    text.imbue(std::locale::classic());
    double read_back = 0;
    text >> read_back;
    if (read_back == x || digits == 17) return text.str();
  }
}

std::string rounded(double x, int digits) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(digits);
  text << x;
  return text.str();
}

std::string with_commas(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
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

std::optional<Objection> objection_to_side(Bounds bounds, Side side) {
  check_bounds(bounds);
  const bool lacks_high = std::isinf(bounds.high);
  if (!is_open(bounds) || side == (lacks_high ? Side::lower : Side::upper)) return std::nullopt;
  return Objection{
      message("bounds are (", bounds.low, ", ", bounds.high, "), so no ",
              lacks_high ? "upper" : "lower",
              " limit can be guaranteed: one rare, huge value that was never drawn could move the "
              "mean by any amount"),
      message("give side=\"", lacks_high ? "lower" : "upper",
              "\", finite bounds, or method=\"student\" for an approximate interval")};
}

void check_side(Bounds bounds, Side side) {
  if (const auto found = objection_to_side(bounds, side))
    refuse(found->reason, "; ", found->remedy);
}

}  // namespace rqmc::detail
