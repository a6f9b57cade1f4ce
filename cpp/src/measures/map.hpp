#pragma once

#include <vector>

#include "support/buffer.hpp"

namespace rqmc::detail {

// What a map does to the values of a tile: the engine sums offset + weight * f.
struct Weighting {
  const double* weights = nullptr;  // One for each point. Null stands for ones.
  const double* offsets = nullptr;  // As [output][point], for the first `offset_outputs`.
  std::size_t offset_outputs = 0;
};

// A map from the unit cube: what stands behind a Measure, or what a pilot has learned.
class Map {
 public:
  Map(std::size_t dimension, double weight) : dim(dimension), common_weight(weight) {}
  virtual ~Map() = default;

  // Maps points[point][coordinate] in place. The weighting may point into `scratch`.
  virtual Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                          Buffer<double>& scratch) const = 0;

  const std::size_t dim;  // 0 suits any sampler.
  // A factor of every weight, such as a box's volume. It is taken out of the sums, so it is free.
  const double common_weight;
};

void check_finite(const std::vector<double>& numbers, const char* name);

// Replaces coordinate j of each point by shift[j] + scale[j] times it.
void scale_rows(double* points, std::size_t count, const std::vector<double>& shift,
                const std::vector<double>& scale);

}  // namespace rqmc::detail
