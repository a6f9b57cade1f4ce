#include "measures/map.hpp"

#include <cmath>
#include <rqmc/measures.hpp>

#include "kernels/kernels.hpp"
#include "support/errors.hpp"

rqmc::Measure::Measure(std::shared_ptr<const detail::Map> map) : map_(std::move(map)) {}

namespace rqmc::detail {

Weighting NormalMap::apply(double* points, std::size_t count, std::size_t coordinates,
                           Buffer<double>& scratch) const {
  kernels().normal_quantile(points, count * coordinates);
  return from_scores(points, count, coordinates, scratch);
}

Weighting Map::from_scores(double* scores, std::size_t count, std::size_t coordinates,
                           Buffer<double>& scratch) const {
  scores_to_cube(scores, count * coordinates);
  return apply(scores, count, coordinates, scratch);
}

void scores_to_cube(double* scores, std::size_t count) {
  kernels().normal_cdf(scores, count);
  for (std::size_t i = 0; i < count; ++i) scores[i] = std::clamp(scores[i], 0x1p-500, 1 - 0x1p-53);
}

Numbers inputs_at(Numbers scores, const Map* measure) {
  Buffer<double> scratch;
  if (measure != nullptr) {
    measure->from_scores(scores.data(), 1, scores.size(), scratch);
  } else {
    scores_to_cube(scores.data(), scores.size());
  }
  return scores;
}

void check_finite(const Numbers& numbers, const char* name) {
  if (numbers.empty()) refuse(name, " is empty; give one number for each dimension");
  for (const double x : numbers) {
    if (!std::isfinite(x)) refuse(name, " contains ", x, "; give finite numbers");
  }
}

}  // namespace rqmc::detail
