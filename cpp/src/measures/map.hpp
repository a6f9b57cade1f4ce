#pragma once

#include "support/buffer.hpp"

namespace rqmc::detail {

// What stands behind a Measure.
class Map {
 public:
  Map(std::size_t dimension, double total) : dim(dimension), weight(total) {}
  virtual ~Map() = default;

  // Maps points[point][coordinate] in place.
  virtual void apply(double* points, std::size_t count, std::size_t coordinates,
                     Buffer<double>& scratch) const = 0;

  const std::size_t dim;  // 0 suits any sampler.
  const double weight;    // The measure of the whole space.
};

void check_finite(const std::vector<double>& numbers, const char* name);

// Replaces coordinate j of each point by shift[j] + scale[j] times it.
void scale_rows(double* points, std::size_t count, const std::vector<double>& shift,
                const std::vector<double>& scale);

}  // namespace rqmc::detail
