// The test integrands of the papers, as one integrand with an output for each, so that they share
// the points and the normal quantiles. python/rqmc/integrands.py gives the formulas.
#pragma once

#include <vector>

#include "engine/integrand.hpp"

namespace rqmc::detail {

enum class Formula {
  sum_ueu,
  mc2,
  singular_product,
  step_third,
  x_exp,
  // The rest are functions of a weighted sum of normal quantiles.
  piece_lin_gauss,
  ind_sum_normal,
  smooth_gauss,
  ridge_johnson_su,
  ridge_jump,
  ridge_kink,
  ridge_smooth,
  ridge_finance,
};

struct Term {
  Formula formula;
  Numbers weights;  // One for each coordinate.
  double nu;        // Of singular_product.
};

class TestIntegrands final : public Integrand {
 public:
  explicit TestIntegrands(std::vector<Term> terms);

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override;
  [[nodiscard]] bool takes_scores() const override;
  std::size_t evaluate_scores(double* scores, std::size_t count, std::size_t dim,
                              Buffer<double>& values) const override;

 private:
  std::vector<Term> terms_;
};

}  // namespace rqmc::detail
