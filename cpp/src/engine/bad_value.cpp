#include "engine/engine.hpp"

#include <algorithm>
#include <cmath>

#include "support/errors.hpp"

namespace rqmc::detail {

void report_bad_value(const char* verb, double value, const Bounds& bounds, const double* point,
                      const Problem& problem, std::size_t output, std::size_t outputs) {
  constexpr std::size_t most_shown = 32;
  const std::size_t dim = problem.set.dim;
  const std::string finding =
      message("f ", verb, " ", value, outputs > 1 ? message(" in output ", output) : "");
  std::string place = " at the point [", text;
  for (std::size_t j = 0; j < std::min(dim, most_shown); ++j)
    place += message(j == 0 ? "" : ", ", point[j]);
  place += dim > most_shown ? ", ...]" : "]";
  const bool is_far_out =
      problem.measure != nullptr && problem.measure->is_weighted() &&
      std::any_of(point, point + dim, [](double x) { return std::abs(x) > 80; });
  const auto is_one_as_float = [](double u) { return static_cast<float>(u) == 1; };
  const double* rounded = std::find_if(point, point + dim, is_one_as_float);
  if (std::isfinite(value)) {
    text = message(", outside the bounds (", bounds.low, ", ", bounds.high,
                   "); give bounds that hold for every point, or none");
  } else if (problem.measure == nullptr && rounded != point + dim) {
    text = message("; in float32, coordinate ", rounded - point, " rounds to exactly 1, where a ",
                   "quantile is infinite, so give the distribution as measure, compute in ",
                   "float64, or clip the points to 1 - 2**-24");
  } else if (is_far_out) {
    text =
        "; this measure reaches very far, where a term of f such as exp(x) may overflow, so write "
        "f in a form that cannot (as with exp(-abs(x)) or scipy.special.expit), or give finite "
        "limits";
  } else {
    text = "; make f finite everywhere";
  }
  BadValue bad(finding + place + text);
  std::tie(bad.finding, bad.remedy, bad.value, bad.output) = std::tie(finding, text, value, output);
  bad.point.assign(point, point + dim);
  throw bad;
}

}  // namespace rqmc::detail
