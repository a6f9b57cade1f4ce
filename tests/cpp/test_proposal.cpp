// What carries a proposal's estimate: that its weights are those of the points that it draws.
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "engine/callers_integrand.hpp"
#include "engine/engine.hpp"
#include "proposal/fit.hpp"
#include "support/access.hpp"

namespace {

using namespace rqmc::detail;

constexpr double pi = 3.141592653589793;

// One of each kind: logistic on one axis, normal on both, logistic on both, and with no axes.
Mixture every_kind() {
  const std::vector<Numbers> turned{{0.6, 0.8}, {-0.8, 0.6}};
  return {{0.3, {2, 1}, {turned[0]}, {0.3}, 0.7, true},
          {0.2, {-1, 0.5}, turned, {1.5, 0.4}, 1, false},
          {0.4, {0, -2}, turned, {0.5, 0.8}, 1, true},
          {0.1, {0.5, 0}, {}, {}, 1.3, false}};
}

}  // namespace

TEST(the_density_of_a_proposal_agrees_with_its_points) {
  // The chance of each cell of a grid, by the midpoint rule on the density.
  constexpr std::size_t cells = 6, fine = 120, count = std::size_t{1} << 20;
  constexpr double low = -4.5, side = 1.5, step = side / fine;
  Numbers grid, expected(cells * cells), seen(cells * cells);
  for (std::size_t i = 0; i < cells * fine; ++i) {
    for (std::size_t j = 0; j < cells * fine; ++j) {
      grid.insert(grid.end(), {low + (static_cast<double>(i) + 0.5) * step,
                               low + (static_cast<double>(j) + 0.5) * step});
    }
  }
  const auto cell_of = [&](const double* z) {
    return static_cast<std::size_t>((z[0] - low) / side) * cells +
           static_cast<std::size_t>((z[1] - low) / side);
  };
  const Rows rows{grid.data(), grid.size() / 2, 2};
  const Numbers logs = log_ratios(every_kind(), rows);
  for (std::size_t i = 0; i < rows.count; ++i) {
    expected[cell_of(rows[i])] +=
        std::exp(logs[i] - dot(rows[i], rows[i], 2) / 2) / (2 * pi) * step * step;
  }

  Numbers points = rqmc::Sobol(2).points({count});
  Buffer<double> scratch;
  const auto proposal = unpacked_proposal(packed(Proposal(every_kind())));
  const Weighting weighting = proposal->apply(points.data(), count, 2, scratch);
  double weights = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double* z = &points[2 * i];
    if (std::max(std::abs(z[0]), std::abs(z[1])) < -low) seen[cell_of(z)] += 1.0 / count;
    weights += std::exp(weighting.log_weights[i]) / count;
  }
  for (std::size_t k = 0; k < seen.size(); ++k) CHECK_NEAR(seen[k], expected[k], 5e-5);
  CHECK_NEAR(weights, 1, 2e-4);
}

TEST(an_estimate_stays_unbiased_under_a_bad_proposal) {
  // The event is z0 + z1 > 2 sqrt(2). Most points go to the other side, and are too narrow.
  const Mixture bad{{0.9, {-2, -1}, {{1, 0}}, {0.1}, 0.3, false}, {0.1, {0, 0}, {}, {}, 1.2}};
  const auto sum = [](const double* z) { return z[0] + z[1]; };
  const CallersIntegrand f(callee_of(sum, 2));
  const rqmc::Sobol sobol(2);
  const rqmc::Normal normal;
  Problem problem{Access::points(sobol), Access::map(normal).get(), f, {}, 1, 1};
  problem.reading.event = Event{{{2 * std::sqrt(2.0), true}}};
  for (const bool takes_complement : {false, true}) {
    const auto proposal = std::make_shared<Proposal>(bad, EventOptions{takes_complement});
    const Summary summary = summarize(problem, {{0, 20000, 0, 64}, {}, proposal});
    const rqmc::Interval found = rqmc::student_interval(means_of(summary, 0, 64, {}), 0.999);
    CHECK(found.contains(std::erfc(std::sqrt(2.0)) / 2));
    CHECK(found.width() < (takes_complement ? 0.03 : 0.003));
  }
}

TEST(numbers_that_are_no_density_are_refused) {
  const Numbers sound = packed(Proposal(every_kind()));
  const auto with = [&](std::size_t place, double number) {
    Numbers changed = sound;
    changed[place] = number;
    return unpacked_proposal(changed);
  };
  CHECK_REFUSED("add up to 1", with(1, 0.5));  // The first share.
  CHECK_REFUSED("orthonormal", with(7, 0.7));  // The first entry of its axis.
  CHECK_REFUSED("not positive", with(10, 0));  // Its deviation.
  CHECK_REFUSED("not valid", with(0, 1e9));    // The count of components.
  CHECK_REFUSED("ends too early", unpacked_proposal({sound.begin(), sound.end() - 1}));
}

TEST(a_quadratic_is_recovered_with_its_normal_law) {
  // ln f = -(z - (1, 2))' A (z - (1, 2)) / 2 with A = [[3, 2], [2, 3]].
  Numbers scores = rqmc::Sobol(2).points({64}), values;
  rqmc::normal_quantile(scores.data(), scores.size());
  const Rows rows{scores.data(), 64, 2};
  for (std::size_t i = 0; i < rows.count; ++i) {
    const double a = rows[i][0] - 1, b = rows[i][1] - 2;
    values.push_back(-(3 * a * a + 4 * a * b + 3 * b * b) / 2);
  }
  const Component normal =
      normal_of(fit_near({0, 0}, rows, values, 64, Terms::all).value_or(Quadratic{}), 1);
  // The precision is I + A, with the eigenvalues 6 and 2, and the centre is (I + A)^-1 A (1, 2).
  CHECK_NEAR(normal.centre[0], 1, 1e-5);
  CHECK_NEAR(normal.centre[1], 1.5, 1e-5);
  CHECK_NEAR(normal.deviations[0], std::sqrt(1.0 / 6), 1e-5);
  CHECK_NEAR(normal.deviations[1], std::sqrt(1.0 / 2), 1e-5);
  CHECK_NEAR(normal.axes[0][0] * normal.axes[0][1], 0.5, 1e-5);
}

TEST(integrate_finds_a_narrow_peak) {
  rqmc::Options options;
  options.adapt = true;
  const auto peak = [](const double* z) {
    return std::exp(-200 * (z[0] * z[0] + z[1] * z[1] + z[2] * z[2]));
  };
  const rqmc::Result result = rqmc::integrate(rqmc::Sobol(3), rqmc::Normal(), peak, options);
  CHECK_NEAR(result.interval.estimate * std::pow(401, 1.5), 1, 1e-3);
}
