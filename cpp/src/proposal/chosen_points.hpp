// Points that a local search has chosen, as a map for the replicate loop. So they are evaluated as
// any others are: on threads or workers, in batches, and into a checkpoint.
#pragma once

#include "linalg/vectors.hpp"
#include "measures/map.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

// Replicate `first_replicate` + k has one point, which is row k of the normal scores.
class ChosenPoints final : public Map {
 public:
  ChosenPoints(Numbers rows, std::size_t dimension, u64 first)
      : Map(dimension, 1), scores(std::move(rows)), first_replicate(first) {}

  bool write_own_points(u64 first, std::size_t count, double* out) const override {
    if (first < first_replicate || (first - first_replicate + count) * dim > scores.size()) {
      refuse("replicate ", first, " is not among the chosen points");
    }
    std::copy_n(&scores[(first - first_replicate) * dim], count * dim, out);
    return true;
  }

  // Such a point has no weight. A signature is stored in its place, by which a checkpoint can tell
  // that a point is the same but for rounding.
  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    double* signatures = with_room(scratch, count);
    for (std::size_t i = 0; i < count; ++i) signatures[i] = signature(points + i * dim);
    Weighting weighting;
    weighting.log_weights = signatures;
    weighting.left_scores = true;
    return weighting;
  }

  [[nodiscard]] double signature(const double* point) const {
    constexpr std::size_t least_factor = 3, period = 7;  // Checkpoints depend on these.
    double sum = 0;
    for (std::size_t j = 0; j < dim; ++j)
      sum += point[j] * static_cast<double>(least_factor + j % period);
    return sum;
  }

  const Numbers scores;
  const u64 first_replicate;
};

}  // namespace rqmc::detail
