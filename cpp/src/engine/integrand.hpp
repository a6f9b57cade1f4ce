#pragma once

#include <cstddef>

#include "support/buffer.hpp"

namespace rqmc::detail {

class Integrand {
 public:
  virtual ~Integrand() = default;

  // Writes values[output][point] and returns the number of outputs. It may overwrite the points.
  virtual std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                               Buffer<double>& values) const = 0;
};

}  // namespace rqmc::detail
