#include "check.hpp"
#include "named_samplers.hpp"

namespace {

double product(const double* x) { return x[0] * x[1]; }

}  // namespace

TEST(means_are_the_means_of_the_points) {
  for (const auto& [name, sampler] : named_samplers(2)) {
    if (name == "lattice-prime") continue;
    for (const std::uint64_t n : {1, 3, 64, 1000}) {
      const rqmc::Plan plan{n, n < 100 ? 70U : 3U, 3};
      const auto means = rqmc::replicate_means(sampler, plan, product);
      const auto points = sampler.points(plan);
      for (std::size_t r = 0; r < plan.replicates; ++r) {
        double sum = 0;
        for (std::size_t i = 0; i < n; ++i) sum += product(&points[2 * (r * n + i)]);
        CHECK_NEAR(means[r], sum / static_cast<double>(n), 1e-14);
      }
    }
  }
}

TEST(threads_ranks_and_forms_give_the_same_bits) {
  const rqmc::Sobol sobol(5);
  const auto by_tile = [](const double* points, std::size_t count, double* values) {
    for (std::size_t i = 0; i < count; ++i) values[i] = product(points + 5 * i);
  };
  for (const auto& [n, replicates] :
       {std::pair<std::uint64_t, std::uint64_t>{4, 60000}, {300001, 2}}) {
    const auto alone = rqmc::replicate_means(sobol, {n, replicates, 7, 0, 1}, product);
    CHECK(alone == rqmc::replicate_means(sobol, {n, replicates, 7, 0, 3}, product));
    CHECK(alone == rqmc::replicate_means(sobol, {n, replicates, 7}, by_tile));
    CHECK(alone.back() == rqmc::replicate_means(sobol, {n, 1, 7, replicates - 1}, product)[0]);
  }
}

TEST(sums_neither_drift_nor_overflow) {
  for (const double constant : {0.1, 1.7e308}) {
    const auto f = [=](const double*) { return constant; };
    CHECK(rqmc::replicate_means(rqmc::Sobol(1), {1 << 20}, f)[0] == constant);
  }
}

TEST(an_exception_leaves_the_parallel_region) {
  const auto rarely_fails = [](const double* x) {
    if (x[0] < 1e-6) throw std::runtime_error("from f");
    return x[0];
  };
  CHECK(throws<std::runtime_error>("from f", [&] {
    rqmc::replicate_means(rqmc::Sobol(4), {1 << 21, 2, 1, 0, 4}, rarely_fails);
  }));
}

TEST(bad_values_and_plans_are_reported) {
  const rqmc::Sobol sobol(2);
  rqmc::Plan plan{64, 4};
  CHECK(throws<std::domain_error>("nan at the point [0.", [&] {
    rqmc::replicate_means(sobol, plan, [](const double* x) { return std::sqrt(x[0] - 0.5); });
  }));
  plan.bounds = rqmc::Bounds{0, 0.5};
  CHECK(throws<std::domain_error>("outside the bounds (0, 0.5)",
                                  [&] { rqmc::replicate_means(sobol, plan, product); }));
  CHECK_REFUSED("unrandomized",
                rqmc::replicate_means(rqmc::Sobol(2, rqmc::Scramble::none), plan, product));
  CHECK_REFUSED("n = 7", rqmc::replicate_means(rqmc::Lattice({1, 3}, 7), {4, 2}, product));
  CHECK_REFUSED("at least one", rqmc::replicate_means(sobol, {4, 0}, product));
  CHECK_REFUSED("dimensions", rqmc::replicate_means(sobol, plan, rqmc::Box({0}, {1}), product));
}
