// Splits f at thresholds: f = the bulk, which is f clipped to a window, + the excess beyond that.
#pragma once

#include "proposal/mixture.hpp"

namespace rqmc::detail {

// The replicate loop sums one of the two parts of each output, times the measure's weight.
class TailMap final : public Map {
 public:
  // With a proposal, the excess at its points. With none, the bulk at the ordinary points.
  TailMap(std::vector<Bounds> of_outputs, std::shared_ptr<const Proposal> of_tails)
      : Map(0, 1), windows(std::move(of_outputs)), proposal(std::move(of_tails)) {}

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const override {
    Weighting weighting;
    if (proposal) weighting = proposal->apply(points, count, coordinates, scratch);
    weighting.windows = &windows;
    weighting.takes_excess = proposal != nullptr;
    return weighting;
  }
  [[nodiscard]] bool is_weighted() const override { return proposal != nullptr; }
  [[nodiscard]] const Frame* frame() const override {
    return proposal ? proposal->frame() : nullptr;
  }

  const std::vector<Bounds> windows;
  const std::shared_ptr<const Proposal> proposal;
};

}  // namespace rqmc::detail
