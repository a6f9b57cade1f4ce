// Points that a local search has chosen, as a map for the replicate loop. So they are evaluated as
// any others are: on threads or workers, in batches, and into a checkpoint.
#pragma once

#include "engine/engine.hpp"
#include "linalg/vectors.hpp"
#include "measures/frame.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

// Replicate `first_replicate` + k has one point, which is row k of the normal scores.
class ChosenPoints final : public Map {
 public:
  ChosenPoints(Numbers rows, std::size_t dimension, u64 first, Frame of_inputs = {})
      : Map(dimension, 1),
        scores(std::move(rows)),
        first_replicate(first),
        framing(std::move(of_inputs)) {}

  bool write_own_points(u64 first, std::size_t count, double* out) const override {
    if (first < first_replicate || (first - first_replicate + count) * dim > scores.size()) {
      refuse("replicate ", first, " is not among the chosen points");
    }
    std::copy_n(&scores[(first - first_replicate) * dim], count * dim, out);
    return true;
  }

  Weighting apply(double*, std::size_t, std::size_t, Buffer<double>&) const override {
    Weighting weighting;
    weighting.left_scores = true;
    return weighting;
  }

  [[nodiscard]] const Frame* frame() const override { return framing.empty() ? nullptr : &framing; }

  const Numbers scores;
  const u64 first_replicate;
  const Frame framing;
};

inline const Numbers& scores_of(const Request& of_chosen_points) {
  return dynamic_cast<const ChosenPoints&>(*of_chosen_points.learned).scores;
}

}  // namespace rqmc::detail
