#include <algorithm>
#include <cmath>
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "engine/engine.hpp"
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
  const CallersIntegrand f(identity);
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
  const CallersIntegrand f(first);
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
  CHECK(rqmc::next_look(1000, 2.5) == 2528);  // 79 * 32 has seven significant bits.
}
