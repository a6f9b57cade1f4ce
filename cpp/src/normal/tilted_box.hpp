#pragma once

#include <optional>

#include "engine/integrand.hpp"
#include "normal/radius.hpp"
#include "normal/tilt.hpp"

namespace rqmc::detail {

// The probability of a box is exp(log_bound) times the mean of this over the cube. Unless it is
// periodized, its values lie in [0, 1].
class TiltedBox final : public Integrand {
 public:
  TiltedBox(const Triangle& triangle, const Tilt& tilt, double df, bool periodizes);

  // The coordinates of the cube.
  static std::size_t dim_of(const Triangle& triangle, double df);

  std::size_t evaluate(double* points, std::size_t count, std::size_t,
                       Buffer<double>& values) const override;

  std::size_t dim;
  bool is_periodized;
  double log_bound;
  double rounding;  // How far it may have moved the logarithm of a value.

 private:
  std::vector<Condition> conditions_;
  Numbers coefficients_, tilts_;
  std::optional<RadiusLaw> radius_;
  double log_scale_;
};

// The largest log weight under a tilt.
double log_bound_of(const Tilt& tilt, double df);

}  // namespace rqmc::detail
