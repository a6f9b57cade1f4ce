#include <rqmc/rqmc.h>

#include <atomic>
#include <cmath>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

// Its mean is 101, to four decimals.
double with_rare_loss(const double* z) { return 100 + 10 * z[0] + (z[1] > 4.265 ? 1e5 : 0); }

}  // namespace

TEST(a_plain_call_repairs_a_rare_loss_within_its_budget) {
  std::atomic<std::uint64_t> calls{0};
  rqmc::Options options;
  options.budget = 1 << 15;
  const auto f = [&](const double* z) { return ++calls, with_rare_loss(z); };
  const auto found = rqmc::integrate(rqmc::Sobol(2), rqmc::Normal(), f, options);
  CHECK(std::abs(found.interval.estimate - 101) < 0.05 && found.interval.width() < 0.1);
  CHECK(found.adaptation && found.evaluations == calls && calls <= options.budget);
  options.adapt = false;
  CHECK(!rqmc::integrate(rqmc::Sobol(2), rqmc::Normal(), f, options).adaptation);
}

TEST(c_repairs_by_default_too) {
  rqmc_options options;
  CHECK(rqmc_default_options(&options, sizeof options) == RQMC_OK);
  options.measure = RQMC_NORMAL;
  rqmc_result result{};
  result.size = sizeof result;
  const auto f = [](int, const double* z, double* value, void*) {
    *value = with_rare_loss(z);
    return 0;
  };
  CHECK(rqmc_integrate(f, nullptr, 2, &options, &result) == RQMC_OK);
  CHECK(std::abs(result.estimate - 101) < 0.05 && result.high - result.low < 0.1);
}

TEST(a_far_quantile_takes_a_pilot_by_default) {
  const auto f = [](const double* z) { return (z[0] + z[1]) / std::sqrt(2.0); };
  const auto found = rqmc::quantile(rqmc::Sobol(2), rqmc::Normal(), f, {1 - 1e-6})[0].interval;
  CHECK(std::abs(found.estimate - 4.753424) < 0.01 && found.width() < 0.02);
}
