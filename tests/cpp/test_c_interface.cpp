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
  const auto usual = rqmc::integrate(rqmc::Sobol(2), f);
  CHECK(result.low == usual.interval.low && result.evaluations == usual.evaluations);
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

TEST(named_distributions_are_exact_in_both_far_tails) {
  const auto is_near = [](double found, double exact) {
    return std::abs(found / exact - 1) < 1e-12;
  };
  const double depth = -std::log(1e-200);
  CHECK(is_near(rqmc::distribution("expon", 1, 2).upper_quantile(1e-200), 1 + 2 * depth));
  CHECK(is_near(rqmc::distribution("weibull_min", 0, 1, 2).quantile(1e-200), 1e-100));
  CHECK(is_near(rqmc::distribution("gumbel_r").upper_quantile(1e-200), depth));
  CHECK(is_near(rqmc::distribution("triang", 0, 1, 0.25).quantile(1e-200), 0.5e-100));
  CHECK(is_near(rqmc::distribution("lognorm", 0, 3, 0.5).quantile(0.5), 3));
  CHECK(throws<std::invalid_argument>("'gamma'; give", [] { rqmc::distribution("gamma"); }));
  CHECK(throws<std::invalid_argument>("a shape from", [] { rqmc::distribution("lognorm"); }));
  CHECK(throws<std::invalid_argument>("has none", [] { rqmc::distribution("norm", 0, 1, 2); }));
  CHECK(throws<std::invalid_argument>("scale 0", [] { rqmc::distribution("norm", 0, 0); }));
}

TEST(the_c_interface_takes_named_inputs) {
  rqmc_options options{};
  rqmc_result result{}, tail{};
  result.size = tail.size = sizeof result;
  rqmc_default_options(&options, sizeof options);
  std::vector<double> uniform(3000), mapped(3000);
  CHECK(rqmc_points(1, 0, 0, 3000, &options, uniform.data()) == RQMC_OK);
  const rqmc_input wait{"expon   ", 0, 1, 0};
  options.inputs = &wait, options.input_count = 1;
  CHECK(rqmc_points(1, 0, 0, 3000, &options, mapped.data()) == RQMC_OK);
  CHECK(std::abs(mapped.back() + std::log1p(-uniform.back())) < 1e-12);

  const rqmc_function first = [](int, const double* x, double* value, void*) {
    *value = x[0];
    return 0;
  };
  CHECK(rqmc_probability(first, nullptr, 1, 60, 1, &options, &result) == RQMC_OK);
  CHECK(std::abs(result.estimate / std::exp(-60) - 1) < 0.05);
  CHECK(rqmc_quantile(first, nullptr, 1, 0.9, &options, &result, &tail) == RQMC_OK);
  CHECK(std::abs(result.estimate - std::log(10)) < 0.01);
  CHECK(std::abs(tail.estimate - std::log(10) - 1) < 0.02);
  CHECK(rqmc_integrate(product, nullptr, 2, &options, &result) == RQMC_BAD_ARGUMENT &&
        says("input_count is 1"));
  // A program from before these fields has a shorter struct, and what follows it is not read.
  options.size = offsetof(rqmc_options, inputs);
  CHECK(rqmc_integrate(product, nullptr, 2, &options, &result) == RQMC_OK);
  CHECK(std::abs(result.estimate - 0.25) < 1e-3);
}

TEST(the_c_interface_gives_boxes_warnings_and_its_version) {
  rqmc_result result{};
  result.size = sizeof result;
  const double cov[] = {1, 0.5, 0.5, 1}, low[] = {0, 0}, high[] = {HUGE_VAL, HUGE_VAL};
  CHECK(rqmc_normal_probability(2, cov, low, high, nullptr, &result) == RQMC_OK);
  CHECK(std::abs(result.estimate - 1.0 / 3) < 1e-3 && rqmc_warning_count() == 0);
  const double equal[] = {2, 2, 2, 2};
  CHECK(rqmc_interval(equal, 4, nullptr, &result) == RQMC_OK && rqmc_warning_count() == 1);
  CHECK(std::string(rqmc_warning_code(0)) == "zero-width" && *rqmc_warning_message(0) != 0);
  CHECK(*rqmc_warning_code(1) == 0 && *rqmc_warning_message(-1) == 0);
  CHECK(rqmc_interval(nullptr, 4, nullptr, &result) != RQMC_OK && rqmc_warning_count() == 0);
  CHECK(rqmc_version() == rqmc::build_info().version);
}
