#include <limits>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

template <class F>
double mean_of(std::size_t dim, const rqmc::Measure& measure, F f) {
  return rqmc::student_interval(rqmc::replicate_means(rqmc::Sobol(dim), {4096, 8}, measure, f))
      .estimate;
}

}  // namespace

TEST(the_quantile_inverts_erfc) {
  std::vector<double> levels(20000);
  for (int k = 0; k < 20000; ++k) levels[k] = 0.25 * std::pow(0.966, k);
  std::vector<double> z = levels;
  rqmc::normal_quantile(z.data(), z.size());
  for (std::size_t k = 0; k < z.size(); ++k) {
    const double density = std::exp(-z[k] * z[k] / 2) / std::sqrt(2 * 3.141592653589793);
    CHECK_NEAR((std::erfc(-z[k] / std::sqrt(2.0)) / 2 - levels[k]) / density, 0, -1e-14 * z[k]);
  }
}

TEST(the_quantile_has_its_limits) {
  double u[] = {0, 1, 0.5, -1, 2};
  rqmc::normal_quantile(u, 5);
  CHECK(u[0] == -std::numeric_limits<double>::infinity() && u[1] == -u[0] && u[2] == 0);
  CHECK(std::isnan(u[3]) && std::isnan(u[4]));
}

TEST(measures_have_their_moments) {
  const auto product = [](const double* x) { return x[0] * x[1]; };
  CHECK_NEAR(mean_of(2, rqmc::Box({0, 1}, {2, 4}), product), 15, 1e-3);
  CHECK_NEAR(mean_of(2, rqmc::Normal({1, 2}, {2, 0, 3, 1}), product), 8, 2e-2);
  for (const auto construction : {rqmc::Construction::bridge, rqmc::Construction::cholesky}) {
    const rqmc::BrownianMotion path({0.5, 0.7, 2, 3, 3.1}, construction);
    CHECK_NEAR(mean_of(5, path, [](const double* x) { return x[1] * x[3]; }), 0.7, 1e-2);
  }
}

TEST(marginals_come_from_a_callers_quantile_functions) {
  const rqmc::Marginals inputs({{[](double u) { return -std::log1p(-u); }},
                                {[](double u) { return std::ceil(6 * u); }, true}});
  CHECK_NEAR(mean_of(2, inputs, [](const double* x) { return x[0] * x[1]; }), 3.5, 5e-3);
  CHECK_NEAR(mean_of(2, inputs, [](const double* x) { return x[1] == 6; }), 1.0 / 6, 1e-3);
}

TEST(a_box_may_be_infinite) {
  const double infinity = std::numeric_limits<double>::infinity();
  const auto f = [](const double* x) { return std::exp(-x[0]) / (1 + x[1] * x[1]); };
  CHECK_NEAR(mean_of(2, rqmc::Box({0, -infinity}, {infinity, infinity}), f), 3.14159, 1e-3);
}
