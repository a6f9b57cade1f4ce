// Fast stand-ins for a distribution's quantile function, made from that function alone.
//
// A value is a pure function of u. A table grows as points reach further into the tails, but what
// it gives for any u never changes, so threads and the order of points do not matter.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "measures/map.hpp"

namespace rqmc::detail {

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

// Replaces each u by its quantile. While `is_fitting`, it may give NaN where it fails.
using ExactQuantiles = std::function<void(double* values, std::size_t count, bool is_fitting)>;

// Safe to call from several threads.
class QuantileTable {
 public:
  virtual ~QuantileTable() = default;
  // Writes the quantile of each u. The arrays do not overlap.
  virtual void look_up(const double* u, std::size_t count, double* out) = 0;

  // Replaces each probability by the point that has it in the tail beyond. Empty if there is no
  // better way than through 1 - chance.
  std::function<void(double* chances, std::size_t count, bool is_upper)> far_quantiles;
};

// Piecewise polynomials, within 1e-11 of the exact function.
std::shared_ptr<QuantileTable> polynomial_table(ExactQuantiles exact);
// For a discrete distribution. It gives the very values of the exact function.
std::shared_ptr<QuantileTable> step_table(ExactQuantiles exact);

// The distribution that SciPy has under this name. `shape` is 0 for one that has none. Null for any
// other name, and for parameters at which a quantile could overflow.
std::shared_ptr<QuantileTable> closed_form(const std::string& name, double loc, double scale,
                                           double shape);

// A Marginal's quantile function that needs no table made of it.
struct TabledQuantile {
  std::shared_ptr<QuantileTable> table;
  bool is_upper;
  double operator()(double chance) const {
    table->far_quantiles(&chance, 1, is_upper);
    return chance;
  }
};

// Replaces each NaN in `out` by the exact quantile of its u.
void fill_in_exactly(const ExactQuantiles& exact, const double* u, std::size_t count, double* out);

// One table for each coordinate. With `scores`, a map to correlated standard normals, they are
// joined by that Gaussian copula.
std::shared_ptr<Map> marginals(std::vector<std::shared_ptr<QuantileTable>> tables,
                               std::shared_ptr<const Map> scores);

// Measures that treat the coordinates of a point together.

// Each of the `rows`, which have `width` numbers, is equally likely. A point's first coordinate
// chooses its row. With a width of 1, every coordinate chooses for itself.
std::shared_ptr<Map> empirical(Numbers rows, std::size_t width);

// A Student vector. A standard normal z is stretched until its length has the Student distribution,
// and then goes through `affine`. `log_stretch` is a table in 1 / (1 + the mean of z^2).
//
// With `scores`, each result t then becomes the normal score with the same probability, as a copula
// needs. That table is in 1 / (2 + 2 |t|), and gives the score of -|t|.
std::shared_ptr<Map> student_vector(std::shared_ptr<QuantileTable> log_stretch,
                                    std::shared_ptr<const NormalMap> affine,
                                    std::shared_ptr<QuantileTable> scores);

// Draws from `proposal` at a standard normal z. The log weight is log_ratio + slopes . (z^2 - t^2),
// where `to_target` gives the scores t of that point under the target; or without it, + slopes . z.
std::shared_ptr<Map> between_normals(std::shared_ptr<const NormalMap> proposal,
                                     std::shared_ptr<const NormalMap> to_target, Numbers slopes,
                                     double log_ratio);

// What `first` gives, scaled to length 1; or with `are_logs` its exponentials, scaled to sum to 1.
std::shared_ptr<Map> normalized(std::shared_ptr<const Map> first, bool are_logs);

}  // namespace rqmc::detail
