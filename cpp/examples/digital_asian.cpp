// The probability that a stock's geometric average ends above the strike, and its closed form.
#include <cmath>
#include <cstdio>
#include <exception>
#include <rqmc/rqmc.hpp>
#include <vector>

int main() try {
  constexpr int dates = 16;
  constexpr double volatility = 0.2, drift = 0.05 - volatility * volatility / 2;
  std::vector<double> times;
  for (int k = 1; k <= dates; ++k) times.push_back(k / double{dates});

  const auto pays = [&](const double* path) {
    double log_growth = 0;
    for (int k = 0; k < dates; ++k) log_growth += drift * times[k] + volatility * path[k];
    return log_growth > 0 ? 1.0 : 0.0;
  };
  rqmc::Plan plan{/*n=*/32, /*replicates=*/32768, /*seed=*/7};
  plan.bounds = rqmc::Bounds{0, 1};
  const rqmc::BrownianMotion motion(times, rqmc::Construction::bridge);
  const std::vector<double> means = rqmc::replicate_means(rqmc::Sobol(dates), plan, motion, pays);

  const rqmc::Interval sure = rqmc::betting_interval(means, *plan.bounds, 0.95);
  const rqmc::Interval usual = rqmc::student_interval(means, 0.95);
  const double mean = drift * (dates + 1) / (2 * dates);
  const double variance =
      volatility * volatility * (dates + 1) * (2 * dates + 1) / (6 * dates * dates);
  const double exact = std::erfc(-mean / std::sqrt(2 * variance)) / 2;
  std::printf("exact    %.5f\nbetting  %.5f to %.5f\nStudent  %.5f to %.5f\n", exact, sure.low,
              sure.high, usual.low, usual.high);
  return sure.contains(exact) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
