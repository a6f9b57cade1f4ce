// A host that traps floating-point exceptions. A failure here ends the program with SIGFPE.
#include <rqmc/rqmc.h>

#include <atomic>
#include <cfenv>
#include <limits>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

#ifdef __GLIBC__
TEST(a_hosts_traps_apply_to_its_f_and_not_to_the_library) {
  using namespace rqmc;
  constexpr int traps = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW;
  constexpr double endless = std::numeric_limits<double>::infinity();
  if (feenableexcept(traps) < 0) return;  // Some processors have none.
  std::atomic<bool> always_traps{true};
  const auto sum = [&](const double* x) {
    if (fegetexcept() != traps) always_traps = false;
    return x[0] + x[1];
  };
  const auto nested = [&](const double* x) {
    return x[0] + replicate_means(Sobol(2), {4}, sum)[0];
  };
  Options options{4096};
  options.threads = 2;
  const std::vector<double> cov{1, 0, 0.5, 0, 1, 0, 0.5, 0, 1}, low{0, -endless, 0};
  const std::vector<double> high(3, endless), same(8, 0.5);
  CHECK_NEAR(normal_probability(cov, low, high)[0].interval.estimate, 1.0 / 3, 1e-3);
  CHECK(truncated_normal(cov, low, high, 4).size() == 12);
  const Marginals waits({distribution("expon"), distribution("lognorm", 0, 1, 0.5)});
  for (const Measure& measure :
       std::vector<Measure>{{},
                            Normal({0, 0}, {1, 0, 0, 1}),
                            Box({0, 0}, {1, 2}),
                            waits,
                            BrownianMotion({1, 2}, Construction::bridge)}) {
    CHECK(integrate(Sobol(2), measure, sum, options).evaluations > 0);
  }
  CHECK_NEAR(integrate(Sobol(2), nested, options).interval.estimate, 1.5, 0.2);
  CHECK(probability(Sobol(2), Normal(), sum, above(8), options).interval.high < 1e-7);
  CHECK_NEAR(quantile(Sobol(2), Measure(), sum, {0.5}, options)[0].interval.estimate, 1, 0.05);
  CHECK(hall_interval(same).low == 0.5 && gaffke_interval(same, {0, 1}).low > 0);
  CHECK(betting_interval(same, {0, 1}).low >= 0);
  CHECK(ConfidenceSequence({-1e308, 1e308}).count() == 0);
  ConfidenceSequence sequence({0, 1});
  CHECK(sequence.interval().high == 1);
  sequence.update(same);
  CHECK(sequence.interval().high <= 1);
  rqmc_result result{};
  result.size = sizeof result;
  CHECK(rqmc_interval(same.data(), same.size(), nullptr, &result) == RQMC_OK);
  CHECK(Halton(3).points({64}).size() == 192 && Lattice(3).points({64}).size() == 192);
  CHECK(fedisableexcept(traps) == traps);
  CHECK(always_traps);
}
#endif
