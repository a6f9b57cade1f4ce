// An input on an infinite side of a box has no scale of its own: only f shows where it matters. A
// frame gives each such input a centre and a scale, and replaces the box's own map for them.
#pragma once

#include <vector>

#include "measures/map.hpp"
#include "support/numbers.hpp"

namespace rqmc::detail {

// From a normal score to the input. It is nearly linear within a scale of the centre, on a half
// line in the logarithm of the distance from the end, and beyond that has tails like 1 / x^2.
struct FramedInput {
  FlatInput side;
  double centre;
  double scale;  // On a half line, relative to the centre's distance from the end.

  // The input, and ln(its slope / phi). That is -infinity for a score too far out to be mapped.
  [[nodiscard]] std::pair<double, double> at(double score) const;
  [[nodiscard]] double score_of(double input) const;
};

struct Frame {
  std::vector<FramedInput> inputs{};
  bool is_bare = false;  // Then a point has these inputs themselves in place of their scores.

  [[nodiscard]] bool empty() const { return inputs.empty(); }
  bool operator==(const Frame& other) const;
  // In place of the measure's own from_scores.
  Weighting map(const Map& measure, double* scores, std::size_t count, std::size_t dim,
                Buffer<double>& scratch) const;
};

// The log weight that a box gives an input at the score 0.
double log_weight_at_middle(const FlatInput& side);

// From the scores that a learned map has left, which may be null, to f's inputs.
Weighting scores_to_inputs(const Map& measure, const Map* learned, double* scores,
                           std::size_t count, std::size_t dim, Buffer<double>& scratch);

}  // namespace rqmc::detail
