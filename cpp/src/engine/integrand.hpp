#pragma once

#include <cstddef>
#include <memory>
#include <rqmc/replicates.hpp>

#include "support/buffer.hpp"

namespace rqmc::detail {

class Integrand {
 public:
  virtual ~Integrand() = default;

  // Writes values[output][point] and returns the number of outputs. It may overwrite the points.
  virtual std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                               Buffer<double>& values) const = 0;

  // Called on each thread before it evaluates. The result is released there when the thread is
  // done.
  [[nodiscard]] virtual std::shared_ptr<void> enter_thread() const { return nullptr; }
};

// A C++ caller's function, which has one output.
class CallersIntegrand final : public Integrand {
 public:
  explicit CallersIntegrand(const TileFunction& f) : f_(f) {}

  std::size_t evaluate(double* points, std::size_t count, std::size_t,
                       Buffer<double>& values) const override {
    f_(points, count, with_room(values, count));
    return 1;
  }

 private:
  const TileFunction& f_;
};

}  // namespace rqmc::detail
