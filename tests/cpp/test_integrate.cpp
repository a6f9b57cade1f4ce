#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

double in_disc(const double* x) { return x[0] * x[0] + x[1] * x[1] < 1 ? 1 : 0; }

rqmc::Options options_of(bool has_bounds, bool adapt, double atol) {
  rqmc::Options options;
  if (has_bounds) options.bounds = rqmc::Bounds{0, 1};
  options.adapt = adapt;
  options.atol = atol;
  options.seed = 7;
  return options;
}

}  // namespace

TEST(integrate_refuses_what_cannot_work) {
  const rqmc::Sobol sobol(2);
  rqmc::Options options = options_of(false, true, 0.01);
  options.method = rqmc::Method::gaffke;
  CHECK_REFUSED("needs bounds", rqmc::integrate(sobol, in_disc, options));
  options.bounds = rqmc::Bounds{0, 1};
  CHECK_REFUSED("stops at a tolerance", rqmc::integrate(sobol, in_disc, options));
  CHECK_REFUSED("atol is -1", rqmc::integrate(sobol, in_disc, options_of(true, false, -1)));
  const auto mixes_rows = [](const double* x, std::size_t count, double* values) {
    for (std::size_t i = 0; i < count; ++i) values[i] = x[2 * i] * x[0];
  };
  CHECK_REFUSED("among other rows", rqmc::integrate(sobol, mixes_rows, options_of(true, true, 0)));
}
