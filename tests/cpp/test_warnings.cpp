#include <atomic>
#include <fstream>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

using rqmc::Caveat;

double sum(const double* x) { return x[0] + x[1]; }
double cancels(const double* x) { return std::pow(1 - std::cos(x[0]), -0.4); }

const rqmc::Marginal exponential{[](double u) { return -std::log1p(-u); }};

template <class Found>
std::string codes_of(const Found& found) {
  std::string codes;
  for (const rqmc::Warning& each : found.warnings) {
    const std::string end = " [" + each.code + "]";
    CHECK(each.message.rfind(end) == each.message.size() - end.size());
    const bool bears_on_interval = each.code != "tolerance-unmet" && each.code != "underflow";
    CHECK((found.interval.caveat != Caveat::none) == bears_on_interval);
    codes += " " + each.code;
  }
  return codes;
}

std::string codes_for(const std::string& name, rqmc::Options options) {
  const rqmc::Sobol one(1), two(2);
  const auto of_mean = [&](auto f) { return codes_of(rqmc::integrate(one, f, options)); };
  if (name == "near-one") return of_mean([](const double* x) { return std::pow(1 - *x, -0.95); });
  if (name == "infinite") return of_mean([](const double* x) { return 1 / *x; });
  if (name == "cancels") return of_mean(cancels);
  if (name == "constant") return of_mean([](const double*) { return 2.0; });
  if (name == "past-u") {
    const rqmc::Marginals inputs({exponential, exponential});
    return codes_of(rqmc::probability(two, inputs, sum, rqmc::above(50), options));
  }
  if (name == "impossible")
    return codes_of(rqmc::probability(two, {}, sum, rqmc::below(-1), options));
  if (name == "far-level") return codes_of(rqmc::quantile(two, {}, sum, {1 - 1e-6}, options)[0]);
  if (name == "tiny-box") return codes_of(rqmc::normal_probability({1}, {40}, {41})[0]);
  options.budget = 4096, options.atol = 1e-12;
  return codes_of(
      rqmc::integrate(two, [](const double* x) { return x[0] < x[1] * x[1]; }, options));
}

}  // namespace

// tests/python/jobs/test_warnings.py holds Python to the same file.
TEST(doubtful_runs_have_the_codes_that_python_gives) {
  std::ifstream file(RQMC_TEST_DATA "/doubtful-runs.txt");
  int runs = 0;
  rqmc::Options options;
  options.seed = 7;
  bool adapt = false;
  for (std::string name, codes; file >> name >> adapt && std::getline(file, codes); ++runs) {
    options.adapt = adapt;
    CHECK(codes_for(name, options) == codes);
  }
  CHECK(runs == 11);
}

TEST(an_upper_quantile_reaches_past_where_u_rounds_to_one) {
  rqmc::Marginal exact = exponential;
  exact.upper_quantile = [](double chance) { return -std::log(chance); };
  rqmc::Options options;
  options.confidence = 0.9999;
  const auto found = rqmc::probability(rqmc::Sobol(2), rqmc::Marginals({exact, exact}), sum,
                                       rqmc::above(50), options);
  CHECK(found.interval.contains(51 * std::exp(-50)) && found.interval.width() < 1e-21);
  CHECK(codes_of(found).find("rounding") == std::string::npos);
}

TEST(a_run_that_recovers_counts_every_evaluation) {
  std::atomic<std::uint64_t> calls{0};
  rqmc::Options options;
  options.adapt = true;
  const auto found = rqmc::integrate(
      rqmc::Sobol(1), [&](const double* x) { return ++calls, cancels(x); }, options);
  CHECK(found.warnings.at(0).code == "proposal-failed" && found.evaluations == calls);
}

TEST(a_warning_belongs_to_its_output_and_advises_no_option_that_is_on) {
  const auto f = [](const double* x, double* values) { values[0] = *x * *x, values[1] = 0; };
  rqmc::Options options;
  for (const bool adapt : {false, true}) {
    options.adapt = adapt;
    const auto found = rqmc::integrate_outputs(rqmc::Sobol(1), {}, 2, f, options);
    const rqmc::Warning& warning = found[1].warnings.at(0);
    CHECK(found[0].warnings.empty() && warning.output == 1);
    CHECK((warning.message.find("adapt") == std::string::npos) == adapt);
  }
}
