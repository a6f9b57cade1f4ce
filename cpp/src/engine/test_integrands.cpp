#include "engine/test_integrands.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

bool is_ridge(const Term& term) { return term.formula >= Formula::piece_lin_gauss; }

void check_dim_of(const Term& term, std::size_t dim) {
  if (term.weights.size() == dim) return;
  refuse("the integrand has ", term.weights.size(), " dimensions but the points have ", dim,
         "; give them the same number");
}

template <class Function>
void map_each(double* values, std::size_t count, Function function) {
  for (std::size_t i = 0; i < count; ++i) values[i] = function(values[i]);
}

// Keeps a NaN in x, which the comparison would hide.
double indicator(bool condition, double x) { return (condition ? 1.0 : 0.0) + (x != x ? x : 0.0); }

template <class Factor>
void row_products(const double* rows, std::size_t count, std::size_t dim, double* out,
                  Factor factor) {
  std::fill_n(out, count, 1);
  for (std::size_t j = 0; j < dim; ++j) {
    for (std::size_t i = 0; i < count; ++i) out[i] *= factor(j, rows[i * dim + j]);
  }
}

// `scratch` is as large as `points`.
void on_cube(const Term& term, const double* points, std::size_t count, double* scratch,
             double* out) {
  const std::size_t dim = term.weights.size(), size = count * dim;
  const auto d = static_cast<double>(dim);
  switch (term.formula) {
    case Formula::sum_ueu:
      std::copy_n(points, size, scratch);
      kernels().exp(scratch, size);
      for (std::size_t k = 0; k < size; ++k) scratch[k] = points[k] * scratch[k] - 1;
      return kernels().row_dots(scratch, count, dim, term.weights.data(), out);
    case Formula::mc2:
      row_products(points, count, dim, out,
                   [d, scale = 1 / (d - 0.5)](std::size_t, double u) { return (d - u) * scale; });
      return map_each(out, count, [](double x) { return x - 1; });
    case Formula::singular_product: {
      const double nu = term.nu, mean = 2 / (2 * nu + 1);
      const double scale = std::sqrt(2 * nu) * (2 * nu + 1) / std::abs(1 - 2 * nu);
      std::copy_n(points, size, scratch);
      kernels().log(scratch, size);
      map_each(scratch, size, [nu](double x) { return (nu - 0.5) * x; });
      kernels().exp(scratch, size);
      return row_products(scratch, count, dim, out, [&](std::size_t j, double power) {
        return 1 + term.weights[j] * scale * (power - mean);
      });
    }
    case Formula::step_third:
      for (std::size_t i = 0; i < count; ++i)
        out[i] = indicator(points[i * dim] < 1.0 / 3, points[i * dim]);
      return;
    default:
      for (std::size_t i = 0; i < count; ++i) out[i] = points[i * dim] - 1;
      kernels().exp(out, count);
      for (std::size_t i = 0; i < count; ++i) out[i] *= points[i * dim];
  }
}

void on_ridge(Formula formula, double* z, std::size_t count) {
  constexpr double tail_at_one = 0.15865525393145705;     // Phi(-1)
  constexpr double excess_at_one = 0.083315470587686298;  // phi(1) - Phi(-1)
  constexpr double smooth_mean = 0.76024993890652327;     // Phi(1 / sqrt(2))
  constexpr double johnson_offset = 1.9375792053127158;   // sqrt(e) sinh(1)
  switch (formula) {
    case Formula::piece_lin_gauss:
      return map_each(z, count, [](double v) { return std::max(v - 1, 0.0) - excess_at_one; });
    case Formula::ind_sum_normal:
      return map_each(z, count, [](double v) { return indicator(v >= 1, v) - tail_at_one; });
    case Formula::ridge_jump:
      return map_each(z, count, [](double v) { return indicator(v >= 1, v); });
    case Formula::ridge_kink:
      return map_each(z, count,
                      [](double v) { return (std::min(std::max(v, -2.0), 1.0) + 2) / 3; });
    case Formula::ridge_finance:
      return map_each(z, count,
                      [](double v) { return std::min(std::sqrt(std::max(v + 2, 0.0)) / 2, 1.0); });
    case Formula::ridge_johnson_su:
      map_each(z, count, [](double v) { return v - 1; });
      kernels().exp(z, count);
      return map_each(z, count, [](double e) { return (e - 1 / e) / 2 + johnson_offset; });
    default:
      map_each(z, count, [](double v) { return v + 1; });
      kernels().normal_cdf(z, count);
      if (formula == Formula::smooth_gauss)
        map_each(z, count, [](double p) { return p - smooth_mean; });
  }
}

}  // namespace

TestIntegrands::TestIntegrands(std::vector<Term> terms) : terms_(std::move(terms)) {
  if (terms_.empty()) refuse("there are no integrands; give at least one");
}

bool TestIntegrands::takes_scores() const {
  return std::all_of(terms_.begin(), terms_.end(), is_ridge);
}

std::size_t TestIntegrands::evaluate(double* points, std::size_t count, std::size_t dim,
                                     Buffer<double>& values) const {
  double* out = with_room(values, (terms_.size() + dim) * count);
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    check_dim_of(terms_[t], dim);
    if (!is_ridge(terms_[t]))
      on_cube(terms_[t], points, count, out + terms_.size() * count, out + t * count);
  }
  if (std::any_of(terms_.begin(), terms_.end(), is_ridge))
    kernels().normal_quantile(points, count * dim);
  return evaluate_scores(points, count, dim, values);
}

std::size_t TestIntegrands::evaluate_scores(double* scores, std::size_t count, std::size_t dim,
                                            Buffer<double>& values) const {
  double* out = with_room(values, (terms_.size() + 1) * count);
  double* scratch = out + terms_.size() * count;
  const Term* summed = nullptr;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const Term& term = terms_[t];
    if (!is_ridge(term)) continue;
    check_dim_of(term, dim);
    if (summed == nullptr || summed->weights != term.weights) {
      kernels().row_dots(scores, count, dim, term.weights.data(), scratch);
      summed = &term;
    }
    std::copy_n(scratch, count, out + t * count);
    on_ridge(term.formula, out + t * count, count);
  }
  return terms_.size();
}

}  // namespace rqmc::detail
