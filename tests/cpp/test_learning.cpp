// The three things that carry an adaptive run's guarantee: G, q and the bounds.
#include <algorithm>
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "engine/callers_integrand.hpp"
#include "engine/engine.hpp"
#include "learning/learned_map.hpp"
#include "support/access.hpp"

namespace {

using namespace rqmc::detail;

constexpr rqmc::Bounds bounds{-3, 5};

double bump(const double* x) { return std::exp(-9 * std::pow(x[0] - x[1] * x[1], 2)); }
double wedge(const double* x) { return x[0] + 2 * x[1] < 0.9 ? 1 : 0; }

// Models of every kind, fitted to `f` in two dimensions.
std::vector<Model> models_of(double (*f)(const double*)) {
  const Numbers points = rqmc::Sobol(2).points({2048});
  const Rows rows{points.data(), 2048, 2};
  Numbers values;
  for (std::size_t i = 0; i < rows.count; ++i) values.push_back(f(rows[i]));
  std::vector<std::size_t> ranking;
  const Rotation turn = Rotation::onto({{0.6, 0.8}, {0.8, -0.6}});
  std::vector<Model> models{
      {2, {}, {bounds}, {{fit_additive(rows, values.data(), ranking), {}}}, {}}};
  for (const std::vector<std::size_t>& axes : {std::vector<std::size_t>{1}, {1, 0}}) {
    const Tree tree = fit_tree(rows, values.data(), axes, 0);
    models.push_back({2, {}, {bounds}, {{{}, tree}}, {}});
    for (const DensityRule rule : {DensityRule{true, 0}, {false, 0.5}, {true, 0.75}}) {
      const Numbers densities = densities_for(tree, rule, rqmc::Side::two_sided);
      models.push_back(
          {2, rule.error_share == 0.5 ? turn : Rotation(), {bounds}, {{{}, tree}}, densities});
    }
  }
  return models;
}

// A map with its weights or its offsets off by a little.
class Spoiled final : public Map {
 public:
  Spoiled(const Model& model, double factor, double shift)
      : Map(2, 1), sound_(model), factor_(factor), shift_(shift) {}

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const override {
    const Weighting weighting = sound_.apply(points, count, coordinates, scratch);
    for (std::size_t i = 0; i < count; ++i) {
      scratch[i] *= factor_;
      scratch[count + i] += shift_;
    }
    return weighting;
  }

 private:
  LearnedMap sound_;
  double factor_, shift_;
};

// Of 1,000 runs on `wedge`, under a model of something else.
int runs_that_cover(double factor, double shift) {
  const Model model = models_of(bump).back();
  const Scale scale = LearnedMap(model).scale_of_values({{bounds}});
  const CallersIntegrand f(callee_of(wedge, 2));
  const rqmc::Sobol sobol(2);
  const Request request{{0, 200, 0, 2}, {}, std::make_shared<Spoiled>(model, factor, shift)};
  int covered = 0;
  for (u64 seed = 0; seed < 1000; ++seed) {
    const Summary summary =
        summarize({Access::points(sobol), nullptr, f, {bounds}, seed, 1}, request);
    const Numbers means = means_of(summary, 0, 2, scale);
    covered += rqmc::betting_interval(means, scale.bounds[0]).contains(0.9 * 0.45 / 2) ? 1 : 0;
  }
  return covered;
}

}  // namespace

TEST(integrals_and_densities_agree_with_quadrature_and_values_stay_in_bounds) {
  // A Fibonacci lattice, which shares no structure with the boxes.
  constexpr std::size_t count = 196418;
  const Numbers grid = rqmc::Lattice({1, 121393}, count, {false, true}).points({count});
  for (const auto f : {bump, wedge}) {
    for (const Model& fitted : models_of(f)) {
      const LearnedMap map(unpacked(packed(fitted)));
      const rqmc::Bounds stated = map.scale_of_values({{bounds}}).bounds[0];
      Numbers points = grid;
      Buffer<double> scratch;
      const Weighting weighting = map.apply(points.data(), count, 2, scratch);
      if (weighting.left_scores) scores_to_cube(points.data(), points.size());
      double weights = 0, offsets = 0, moments = 0, least = stated.high, most = stated.low;
      for (std::size_t i = 0; i < count; ++i) {
        const double weight = weighting.weights != nullptr ? weighting.weights[i] : 1;
        weights += weight / count;
        offsets += weighting.offsets[i] / count;
        moments += weight * points[2 * i] * std::pow(points[2 * i + 1], 2) / count;
        least = std::min(least, weighting.offsets[i] + weight * bounds.low);
        most = std::max(most, weighting.offsets[i] + weight * bounds.high);
      }
      CHECK_NEAR(weights, 1, 1e-3);
      CHECK_NEAR(offsets, 0, 3e-3);  // The mean of G - g / q.
      CHECK_NEAR(moments, 1.0 / 6, 3e-4);
      CHECK(stated.low <= least && most <= stated.high);
      CHECK(most - least > 0.95 * (stated.high - stated.low));
      CHECK(*std::min_element(points.begin(), points.end()) > 0);
      CHECK(*std::max_element(points.begin(), points.end()) < 1);
    }
  }
}

TEST(a_bad_model_keeps_its_coverage_and_a_wrong_integral_or_density_loses_it) {
  CHECK(runs_that_cover(1, 0) >= 950);
  CHECK(runs_that_cover(1, 0.7) < 900);
  CHECK(runs_that_cover(4, 0) < 900);
}

TEST(a_tree_is_the_same_on_any_number_of_threads) {
  constexpr std::size_t count = 8192;
  const std::vector<double> u = rqmc::IID(3).points({count, 1, 1});
  // Under noise alone every cut is pruned, and under a curve most are kept.
  for (const double noise : {1.0, 0.001}) {
    std::vector<double> values(count);
    for (std::size_t i = 0; i < count; ++i)
      values[i] = noise * u[3 * i + 2] + (1 - noise) * u[3 * i] * u[3 * i] * u[3 * i + 1];
    const auto grown = [&](unsigned threads) {
      return rqmc::detail::fit_tree({u.data(), count, 3}, values.data(), {0, 1}, 0, threads);
    };
    const auto alone = grown(1), shared = grown(5);
    CHECK((alone.leaves.size() == 1) == (noise == 1));
    CHECK(alone.integral() == shared.integral());
    CHECK(std::equal(alone.forks.begin(), alone.forks.end(), shared.forks.begin(),
                     shared.forks.end(), [](const auto& a, const auto& b) {
                       return a.cut == b.cut && a.axis == b.axis && a.next == b.next;
                     }));
  }
}
