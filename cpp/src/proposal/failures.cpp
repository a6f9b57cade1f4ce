// How likely f is to fail. A pilot lets it fail anywhere, since some of its points are absurd. But
// a failure at inputs that are likelier than the answer, as of a solver, must not be hidden.
#include <algorithm>

#include "kernels/normal_scores.hpp"
#include "proposal/fit.hpp"
#include "proposal/local_search.hpp"
#include "proposal/proposals.hpp"

namespace rqmc::detail {
namespace {

// -1 where f failed, and 1 elsewhere.
Numbers failure_margins(const PooledSample& sample, bool is_infinity_valid) {
  Numbers margins(sample.size(), 1);
  for (std::size_t output = 0; output < sample.outputs(); ++output) {
    for (std::size_t i = 0; i < margins.size(); ++i) {
      const double value = sample.values(output)[i];
      if (std::isnan(value) || (value == infinity && !is_infinity_valid)) margins[i] = -1;
    }
  }
  return margins;
}

// If the wide points that failed lie beyond one plane, their share gives its distance. The count is
// raised by two deviations, so that this errs towards a closer look.
double log_chance_by(const WideFailures& wide, std::size_t dim) {
  const double count = static_cast<double>(wide.scores.size()) / static_cast<double>(dim);
  if (count == 0) return -infinity;
  const double raised_count = count + 2 * std::sqrt(count);
  const double share = std::min(raised_count / static_cast<double>(wide.among), 0.5);
  return std::log(normal_chance(normal_score(share) * wide.deviation));
}

// Guesses at the design points of failure: the mean of the wide failures, which suits one plane,
// and each one's most extreme input alone, which suits a limit on each of several inputs.
Mixture first_guesses(const WideFailures& wide, std::size_t dim) {
  constexpr double overshoot = 0.8;  // Wide points lie well beyond the boundary.
  constexpr std::size_t most_guesses = 24;
  WeightedPoints points{dim, wide.scores, Numbers(wide.scores.size() / dim, 1)};
  if (points.weights.empty()) return {};
  Mixture guesses;
  for (std::size_t i = 0; i < std::min(points.weights.size(), most_guesses); ++i) {
    const double* row = points.rows()[i];
    const double* extreme =
        std::max_element(row, row + dim, [](double a, double b) { return a * a < b * b; });
    guesses.push_back(isotropic(dim));
    guesses.back().centre[static_cast<std::size_t>(extreme - row)] = overshoot * *extreme;
  }
  guesses.push_back({static_cast<double>(guesses.size()),
                     between(Numbers(dim), points.take_out_mean(), overshoot)});
  return guesses;
}

}  // namespace

Failures weigh_failures(PooledSample& sample, double log_negligible, FailureOptions options) {
  constexpr int most_failure_stages = 4;
  constexpr double log_safety = 3;  // The first estimates may be too low by this much.
  // The parts of a stage, beside 1 for the fit.
  constexpr double guesses_share = 2, mean_share = 0.5;
  constexpr double evening_power = 0.5;  // Of the weights, so that a few do not decide their mean.
  const auto margins = [&] { return failure_margins(sample, options.is_infinity_valid); };
  const auto log_chance = [&] { return sample.mean_of(log_indicator(margins(), 0)).log(); };
  const auto fit = [&] {
    const StageFit found = fit_below_level(sample, margins(), Search::main);
    return found.is_final ? found : StageFit{};
  };
  const WideFailures& wide = sample.wide_failures();
  if (!sample.has_failures() && wide.scores.empty()) return {};
  if (std::max(log_chance(), log_chance_by(wide, sample.dim())) < log_negligible - log_safety)
    return {};

  // The cross-entropy method, with failure as the event.
  const std::size_t count = sample.half_stage_size();
  for (int stage = 0; stage < most_failure_stages; ++stage) {
    if (!sample.has_room_for_failures(count)) break;
    if (stage > 0 && !options.needs_fit && log_chance() > log_negligible + log_safety) break;
    Mixture parts, mixture;
    if (stage == 0) add_part(parts, first_guesses(wide, sample.dim()), guesses_share);
    const Numbers seen = margins();
    WeightedPoints failed{sample.dim()};
    for (std::size_t i = 0; i < seen.size(); ++i) {
      if (seen[i] < 0) failed.add(sample.scores()[i], sample.log_weights()[i]);
    }
    if (!failed.weights.empty()) {
      failed.weights = weights_from(failed.weights, evening_power);
      add_part(parts, {{1, failed.take_out_mean()}}, mean_share);
      add_part(parts, with_usual_copies(fit().fitted, Tails::logistic), 1);
    }
    if (parts.empty()) break;
    add_part(mixture, parts, 1);
    sample.draw(mixture, count, count);
  }
  if (!(log_chance() > log_negligible)) return {};
  const std::size_t heaviest = argmax(sample.log_terms(log_indicator(margins(), 0)));
  Failures found{sample.scores().copy_of(heaviest),
                 with_usual_copies(fit().fitted, Tails::logistic)};
  if (found.parts.empty()) found.parts = {{1, found.point}};
  return found;
}

}  // namespace rqmc::detail
