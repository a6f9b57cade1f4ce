#include <algorithm>
#include <cmath>
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "engine/callers_integrand.hpp"
#include "engine/engine.hpp"
#include "jobs/local_job.hpp"
#include "support/access.hpp"

namespace {

using namespace rqmc::detail;

// x = u^2 has the density 1 / (2u), so its weight is 2u. A measure gives the logarithm of that.
class Squaring final : public Map {
 public:
  explicit Squaring(bool is_measure) : Map(1, 1), is_measure_(is_measure) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    double* weights = with_room(scratch, 2 * count);
    for (std::size_t i = 0; i < count; ++i) {
      weights[i] = is_measure_ ? std::log(2 * points[i]) : 2 * points[i];
      weights[count + i] = 100;
      points[i] *= points[i];
    }
    return is_measure_ ? Weighting{nullptr, weights}
                       : Weighting{weights, nullptr, weights + count, 1};
  }

 private:
  bool is_measure_;
};

}  // namespace

TEST(the_sum_is_of_offset_plus_weight_times_f_through_both_maps) {
  const TileFunction identity = [](const double* x, std::size_t count, double* values) {
    std::copy_n(x, count, values);
  };
  const rqmc::Sobol sobol(1);
  const CallersIntegrand f(callee_of(identity, 1));
  const Squaring measure(true);
  const Problem problem{Access::points(sobol), &measure, f, {{0, 2}}, 1, 0};
  const Summary summary =
      summarize(problem, {{0, 2, 0, 4096}, {}, std::make_shared<Squaring>(false)});
  CHECK_NEAR(summary.moments[0], 100.5, 1e-4);
}

TEST(extremes_do_not_depend_on_the_threads) {
  const TileFunction first = [](const double* x, std::size_t count, double* values) {
    for (std::size_t i = 0; i < count; ++i) values[i] = x[2 * i];
  };
  const rqmc::IID points(2);
  const CallersIntegrand f(callee_of(first, 1));
  const Summary summary = summarize({Access::points(points), nullptr, f, {}, 1, 3},
                                    {{0, 4, 0, 1 << 17}, {{5, 9}, true}});
  std::vector<double> all = summary.values, kept;
  for (const Extreme& extreme : summary.extremes.by_output[0]) kept.push_back(extreme.value);
  std::sort(all.begin(), all.end());
  std::sort(kept.begin(), kept.end());
  all.erase(all.begin() + 5, all.end() - 9);
  CHECK(kept == all);
}

TEST(callers_have_the_rules_for_splitting_and_stopping) {
  CHECK(rqmc::split_budget(1 << 16, rqmc::Method::betting).n == 8);
  CHECK(rqmc::split_budget(1000, rqmc::Method::student).replicates == 31);
  const rqmc::Interval found{2, 6, 3, 0.95, rqmc::Guarantee::anytime, rqmc::Caveat::none};
  CHECK(rqmc::excess(found, {0.5, 0.5}) == 2);
  CHECK(rqmc::excess(found, {0.5, 0}, rqmc::Side::upper) == 6);
  // At least the count that the excess calls for, and at most a look's least growth more.
  CHECK(rqmc::next_look(1000, 2.5) >= 2500 && rqmc::next_look(1000, 2.5) < 2500 + 2500 / 32);
}

TEST(failures_among_logarithms_are_taken_at_each_bound) {
  const TileFunction half_fail = [](const double* x, std::size_t count, double* values) {
    for (std::size_t i = 0; i < count; ++i) values[i] = x[i] < 0.5 ? std::nan("") : -901;
  };
  const rqmc::Sobol sobol(1);
  const CallersIntegrand f(callee_of(half_fail, 1));
  const Summary summary = summarize(
      {Access::points(sobol), nullptr, f, {{-902, -900}}, 1, 1, true, true}, {{0, 1, 0, 64}});
  CHECK_NEAR(summary.moments[0], (std::exp(-2) + std::exp(-1)) / 2, 1e-14);
  CHECK_NEAR(summary.moments[1], (1 + std::exp(-1)) / 2, 1e-14);
  CHECK(summary.moments[2] == 0.5);
}

TEST(the_core_refuses_what_it_cannot_do) {
  const TileFunction zero = [](const double*, std::size_t count, double* values) {
    std::fill_n(values, count, 0);
  };
  const rqmc::Sobol sobol(1);
  const CallersIntegrand f(callee_of(zero, 1));
  const Problem plain{Access::points(sobol), nullptr, f, {}, 1, 1};
  Problem logs = plain, failing = plain;
  logs.reading.has_logs = failing.reading.brackets_failures = true;
  CHECK_REFUSED("without bounds", summarize(failing, {{0, 1, 0, 8}}));
  CHECK_REFUSED("needs bounds",
                summarize(logs, {{0, 1, 0, 8}, {}, std::make_shared<Squaring>(false)}));
  LocalRunner runner(plain);
  Goal goal{rqmc::Method::gaffke, 0.95, rqmc::Side::two_sided, false, {}, {{0.1, 0}}, 4096, 4096};
  CHECK_REFUSED("needs bounds", learn({runner, plain.set, 1}, goal));
}

TEST(a_runner_tells_requests_apart_by_their_learned_map) {
  const TileFunction identity = [](const double* x, std::size_t count, double* values) {
    std::copy_n(x, count, values);
  };
  const rqmc::Sobol sobol(1);
  const CallersIntegrand f(callee_of(identity, 1));
  const Problem problem{Access::points(sobol), nullptr, f, {}, 1, 1};
  LocalRunner runner(problem);
  CHECK_NEAR(runner.run({{0, 1, 0, 256}}, 0).moments[0], 0.5, 0.01);
  CHECK_NEAR(runner.run({{0, 1, 0, 256}, {}, std::make_shared<Squaring>(false)}, 0).moments[0],
             100.5, 0.01);
}
