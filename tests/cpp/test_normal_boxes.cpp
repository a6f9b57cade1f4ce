#include <algorithm>
#include <fstream>
#include <limits>
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "normal/boxes.hpp"
#include "normal/tilted_box.hpp"

namespace {

using namespace rqmc::detail;

struct RandomBox {
  Numbers cov, low, high;
  double df;
};

// Some are singular or nearly so, and their sides are far out, narrow or infinite.
RandomBox random_box(std::uint64_t seed) {
  const Numbers uniform = rqmc::IID(1).points({400, 1, seed});
  std::size_t used = 0;
  const auto next = [&] { return uniform.at(used++); };
  const auto one_of = [&](const Numbers& values) {
    return values[static_cast<std::size_t>(next() * static_cast<double>(values.size()))];
  };
  const auto dim = static_cast<std::size_t>(one_of({2, 3, 5, 12}));
  const auto rank = std::max<std::size_t>(dim - static_cast<std::size_t>(one_of({0, 0, 1, 2})), 2);
  const double common = one_of({0, 1, 300}), reach = one_of({1, 6, 200});
  RandomBox box{Numbers(dim * dim), {}, {}, one_of({infinity, infinity, 0.3, 2, 7.5, 1e5})};
  std::vector<Numbers> root(dim, Numbers(rank));
  Numbers inside(rank);
  for (double& x : inside) x = reach * (2 * next() - 1);
  for (Numbers& row : root) {
    for (double& x : row) x = 2 * next() - 1;
    row[0] += common;
    const double centre = dot(row, inside), width = one_of({1e-9, 0.1, 3, 3});
    box.low.push_back(next() < 0.3 ? -infinity : centre - width);
    box.high.push_back(std::isfinite(box.low.back()) && next() < 0.4 ? infinity : centre + width);
  }
  for (std::size_t at = 0; at < dim * dim; ++at) box.cov[at] = dot(root[at / dim], root[at % dim]);
  return box;
}

}  // namespace

TEST(cut_normals_agree_with_mpmath) {
  std::ifstream file(RQMC_TEST_DATA "/cut_normals.txt");
  file.ignore(200, '\n');
  std::size_t rows = 0;
  double top = 0, width = 0, level = 0;
  for (CutNormal exact{}; file >> top >> width >> level >> exact.log_mass >> exact.mean >>
                          exact.variance >> exact.quantile;
       ++rows) {
    if (width < 0) width = infinity;
    const Range ranges[] = {{top - width, top, width}, {-top, width - top, width}};
    CutNormal found[2];
    kernels().cut_normals(ranges, 2, level, found);
    const double size = 1 + std::abs(top);
    for (const CutNormal& cut : found) {
      CHECK_NEAR(cut.log_mass, exact.log_mass, 4e-14 + 5e-16 * std::abs(exact.log_mass));
      CHECK_NEAR(cut.variance, exact.variance, 2e-13 * size * size);
    }
    CHECK(found[1].mean == -found[0].mean);
    CHECK_NEAR(found[0].mean, exact.mean, 4e-14 * size);
    CHECK_NEAR(found[0].quantile, exact.quantile, 2e-14 * (1 + std::abs(exact.quantile)));
  }
  CHECK(rows > 100);
}

TEST(no_weight_passes_the_bound_however_soon_the_search_stops) {
  std::size_t near_the_bound = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    const RandomBox given = random_box(seed);
    const Covariance cov(given.cov);
    const Numbers zero{0};
    const StandardBox box = Boxes(given.low, given.high, zero, cov.dim)
                                .standardised(0, cov.deviations)
                                .value_or(StandardBox());
    const double radius = guess_radius(box.ranges, given.df);
    const Triangle triangle = triangle_of(cov, box.kept, box.ranges, seed % 3 != 0, radius);
    for (const unsigned steps : {0U, 1U, 3U, 200U}) {
      const TiltedBox f(triangle, best_tilt(triangle, given.df, radius, {1e-8, steps}), given.df,
                        false);
      Numbers points = rqmc::Sobol(f.dim).points({256, 1, seed});
      // Some coordinates are as extreme as any can be.
      for (std::size_t at = 0; at < points.size(); at += 1 + seed % 7) {
        if (at < points.size() / 2) points[at] = points[at] < 0.5 ? 0x1p-53 : 1 - 0x1p-53;
      }
      Buffer<double> values;
      f.evaluate(points.data(), 256, f.dim, values);
      CHECK(kernels().all_within(values.data(), 256, 0, 1));
      if (steps == 200 && *std::max_element(values.data(), values.data() + 256) > 0.9) {
        ++near_the_bound;
      }
    }
  }
  CHECK(near_the_bound > 200);
}

TEST(normal_probability_takes_many_boxes) {
  rqmc::NormalOptions options;
  options.mean = {1, 2};
  const auto found =
      rqmc::normal_probability({4, 1, 1, 1}, {1, 2, 1, -infinity}, {infinity}, options);
  CHECK(found.size() == 2 && found[0].converged);
  CHECK(found[0].interval.contains(1.0 / 3) && found[0].interval.width() < 2e-3 / 3);
  CHECK(found[0].interval.guarantee == rqmc::Guarantee::anytime);
  CHECK(found[1].evaluations == 0);
  CHECK_NEAR(found[1].interval.estimate, 0.5, 1e-15);
  CHECK_REFUSED("cov has 3 entries", rqmc::normal_probability({1, 0, 1}, {0}, {1}));
  CHECK_REFUSED("low has 3 numbers", rqmc::normal_probability({1, 0, 0, 1}, {0, 0, 0}, {1}));
}

TEST(draws_and_the_outside_of_a_box_have_their_closed_forms) {
  const Numbers cov{1, 0.5, 0.5, 1};
  const Numbers rows = rqmc::truncated_normal(cov, {0}, {infinity}, 20000);
  // The mean of either variable in the quadrant is (1 + 1/2) phi(0) / (2 / 3).
  CHECK_NEAR(mean_of(rows.data(), rows.size()), 2.25 / std::sqrt(2 * std::acos(-1.0)), 0.02);
  CHECK(*std::min_element(rows.begin(), rows.end()) >= 0);
  rqmc::NormalOptions options;
  options.outside = true;
  CHECK_NEAR(rqmc::normal_probability(cov, {0}, {infinity}, options)[0].interval.estimate, 2.0 / 3,
             2e-3);
}
