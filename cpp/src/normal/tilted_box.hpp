#pragma once

#include <optional>
#include <rqmc/plan.hpp>
#include <vector>

#include "engine/integrand.hpp"
#include "kernels/kernels.hpp"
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

  // The same for points that have more coordinates. See ConditionedBox::draws.
  void weigh(const double* points, std::size_t count, std::size_t coordinates,
             Buffer<double>& values, double* draws) const;
  // The triangle's variables, over any radius.
  void variables_of(const double* draws, Numbers& variables) const;

  std::size_t dim;
  bool is_periodized;
  double log_bound;
  double sharpness = 1;  // The least deviation of a variable, given those before it.
  double rounding;       // How far it may have moved the logarithm of a value.

 private:
  std::vector<Condition> conditions_;
  Numbers coefficients_, tilts_;
  std::optional<RadiusLaw> radius_;
  double log_scale_, mode_ = 1;
};

// The largest log weight under a tilt.
double log_bound_of(const Tilt& tilt, double df);

// What the marginal distributions say about a box's probability.

// The log probability that uncorrelated variables all lie in their ranges, to rounding.
double uncorrelated_log_chance(const std::vector<Range>& ranges, double df);

// Bonferroni's bounds on the probability, if every variable is likely to be in its range.
std::optional<Bounds> bounds_if_likely(const std::vector<Range>& ranges, double df);

// What rounding may add to a log weight or an exact log probability, from terms of this magnitude.
double rounding_in(double magnitude, std::size_t constraints, double df);

}  // namespace rqmc::detail
