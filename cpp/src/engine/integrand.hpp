#pragma once

#include <cstddef>
#include <memory>

#include "support/buffer.hpp"

namespace rqmc::detail {

class Integrand {
 public:
  virtual ~Integrand() = default;

  // Writes values[output][point] and returns the number of outputs. It may overwrite the points.
  virtual std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                               Buffer<double>& values) const = 0;

  // Whether it starts by taking normal quantiles. If a learned map has left those, they are then
  // given to evaluate_scores, and are not taken to the cube and back.
  [[nodiscard]] virtual bool takes_scores() const { return false; }
  virtual std::size_t evaluate_scores(double*, std::size_t, std::size_t, Buffer<double>&) const {
    return 0;
  }

  // Whether only the thread that began the run may evaluate it. Another may still do the rest,
  // so such an integrand must arrange its points.
  [[nodiscard]] virtual bool stays_on_calling_thread() const { return false; }

  // An integrand that wants its points in another form may make that here, on any thread. It is
  // then handed to evaluate_arranged in their place.
  [[nodiscard]] virtual std::shared_ptr<double> arrange(const double*, std::size_t,
                                                        std::size_t) const {
    return nullptr;
  }
  // If `by_point` is not null, many outputs may be lent there in place of `values`, as
  // [point][output]. They are valid until the next evaluation.
  virtual std::size_t evaluate_arranged(std::shared_ptr<double> points, std::size_t count,
                                        std::size_t dim, Buffer<double>& values,
                                        std::shared_ptr<const double>* /*by_point*/) const {
    return evaluate(points.get(), count, dim, values);
  }

  // Called on each thread before it evaluates, which keeps the result until it is done.
  [[nodiscard]] virtual std::shared_ptr<void> enter_thread() const { return nullptr; }
};

}  // namespace rqmc::detail
