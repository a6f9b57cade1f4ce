#include <rqmc/rqmc.h>

#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

int product(int, const double* x, double* value, void* status) {
  *value = x[0] * x[1];
  return status != nullptr ? *static_cast<int*>(status) : 0;
}

int throwing(int, const double*, double*, void*) { throw std::out_of_range("from f"); }

bool says(const char* words) {
  return std::string(rqmc_message()).find(words) != std::string::npos;
}

}  // namespace

TEST(the_c_interface_gives_the_librarys_numbers) {
  rqmc_options options{};
  rqmc_result result{};
  result.size = sizeof result;
  CHECK(rqmc_default_options(&options, sizeof options) == RQMC_OK);
  options.seed = 3, options.sampler = RQMC_HALTON;
  std::vector<double> points(10);
  CHECK(rqmc_points(2, 4, 6, 5, &options, points.data()) == RQMC_OK);
  CHECK(points == rqmc::Halton(2).points({5, 1, 3, 4}, 6));

  options.low = 0, options.high = 1, options.method = RQMC_GAFFKE, options.side = RQMC_UPPER;
  CHECK(rqmc_interval(points.data(), points.size(), &options, &result) == RQMC_OK);
  CHECK(result.high == rqmc::gaffke_interval(points, {0, 1}, 0.95, rqmc::Side::upper).high);
  CHECK(result.guarantee == RQMC_FINITE_SAMPLE);

  const auto f = [](const double* x) { return x[0] * x[1]; };
  CHECK(rqmc_integrate(product, nullptr, 2, nullptr, &result) == RQMC_OK);
  CHECK(result.low == rqmc::integrate(rqmc::Sobol(2), f).interval.low &&
        result.evaluations == 65536);
  CHECK(rqmc_probability(product, nullptr, 2, 1e-6, 0, nullptr, &result) == RQMC_OK);
  CHECK_NEAR(result.estimate, 1e-6 * (1 - std::log(1e-6)), 3e-7);
}

TEST(the_c_interface_turns_every_error_into_a_status) {
  rqmc_options options{};
  rqmc_result result{};
  CHECK(rqmc_integrate(product, nullptr, 2, nullptr, &result) == RQMC_BAD_ARGUMENT &&
        says("size of result"));
  result.size = sizeof result;
  CHECK(rqmc_integrate(product, nullptr, 2, &options, &result) == RQMC_BAD_ARGUMENT &&
        says("size of options"));
  CHECK(rqmc_integrate(nullptr, nullptr, 2, nullptr, &result) == RQMC_BAD_ARGUMENT &&
        says("f is null"));
  CHECK(rqmc_integrate(product, nullptr, -1, nullptr, &result) == RQMC_BAD_ARGUMENT &&
        says("dim is -1"));
  int status = 9;
  CHECK(rqmc_integrate(product, &status, 2, nullptr, &result) == RQMC_STOPPED && says("status 9"));
  CHECK(rqmc_integrate(throwing, nullptr, 2, nullptr, &result) == RQMC_FAILED && says("from f"));
  rqmc_default_options(&options, sizeof options);
  options.low = 0, options.high = 0.5;
  CHECK(rqmc_integrate(product, nullptr, 2, &options, &result) == RQMC_BAD_VALUE &&
        says("outside the bounds"));
  options.method = 17;
  CHECK(rqmc_integrate(product, nullptr, 2, &options, &result) == RQMC_BAD_ARGUMENT &&
        says("method is 17"));
}
