// Whether a few points dominate the mean of f, by its effective sample size and a Pareto fit.
#include "learning/learning.hpp"

#include <algorithm>

#include "stopping/tails.hpp"

namespace rqmc::detail {
namespace {

constexpr double least_even_share = 0.02;  // Below this a proposal gains more than a rotation.
constexpr double ample_effective_size = 100;

// `even_share` is the effective sample size of |f| over the count of the points.
bool is_hard(const Tail& tail, double even_share, std::size_t count) {
  // In a small sample, even a few points are more than least_even_share.
  constexpr double few_points = 5, low_share = 0.1;
  const double effective_size = even_share * static_cast<double>(count);
  const bool rests_on_few = effective_size < few_points && even_share < low_share;
  // A lognormal of deviation 1 has a fitted shape near 0.25, and a pole like x^-0.5 one of 0.5.
  constexpr double heavy_shape = 0.33;
  constexpr double noise_scale = 2.3, noise_rate = 0.4;  // A fit to fewer points is less sure.
  const double noise = noise_scale / std::pow(static_cast<double>(count), noise_rate);
  return even_share < least_even_share || rests_on_few || tail.shape > heavy_shape + noise;
}

// Whether f returned logarithms, and all were one number that stands for the logarithm of 0.
bool is_stand_in(const Summary& seen, std::size_t output) {
  if (seen.exponents.empty()) return false;
  if (seen.exponents[output] * std::log(2) > highest_stand_in) return false;
  const std::vector<Extreme>& extremes = seen.extremes.by_output[output];
  const auto is_first = [&](const Extreme& x) { return x.value == extremes[0].value; };
  return std::all_of(extremes.begin(), extremes.end(), is_first);
}

}  // namespace

bool has_rare_switch(const Source& source) {
  constexpr double ordinary = 3, far = 7;  // Normal scores.
  if (source.measure == nullptr || source.learner < first_with_search) return false;
  const auto at = [&](double score) {
    return inputs_at(Numbers(source.set.dim, score), source.measure);
  };
  const Numbers low = at(-ordinary), high = at(ordinary);
  if (std::equal(low.begin(), low.end(), high.begin(), std::not_equal_to<>())) return false;
  const Numbers lowest = at(-far), highest = at(far);
  for (std::size_t j = 0; j < low.size(); ++j) {
    if (low[j] == high[j] && lowest[j] != highest[j]) return true;
  }
  return false;
}

void judge_by_pilot(const Pilot& pilot, Draw draw, MainRunPlan& plan) {
  for (std::size_t output = 0; output < std::min(pilot.outputs(), most_learned_outputs); ++output) {
    const double offset = unit_offset(pilot.bounds(output));
    const double* values = pilot.values(output);
    std::vector<Extreme> all;
    double sum = 0, squares = 0;
    for (std::size_t i = 0; i < pilot.size(); ++i) {
      all.push_back({values[i], 0});
      const double value = values[i] + offset;
      sum += std::abs(value);
      squares += value * value;
    }
    const bool is_flat = std::equal(values + 1, values + pilot.size(), values);
    if (is_flat && pilot.has_logs() && pilot.log_scale(output) < highest_stand_in) sum = 0;
    const double even_share = sum * sum / (squares + tiny) / static_cast<double>(pilot.size());
    const Tail tail = tail_of(all, pilot.size(), mean_of(values, pilot.size()));
    if (!is_hard(tail, even_share, pilot.size())) continue;
    // An output that is 0 throughout beside others that are not is likely to be just that.
    if (sum == 0 && output != 0) continue;
    plan.is_hard = true;
    // A peak that was barely seen says nothing of how the variance falls.
    if (even_share * static_cast<double>(pilot.size()) < ample_effective_size) continue;
    constexpr u64 most_n = 64;
    plan.evenness = VarianceByN(values + draw.first, draw).ratio(std::min(draw.n, most_n));
  }
}

void judge_by_main_run(Runner& runner, MainRunPlan& plan) {
  const auto [n, replicates] = plan.goal.split;
  // These replicates are lost if f is hard. So take at most half of the budget, and about a quarter
  // if there is no tolerance.
  constexpr u64 wanted_points = 1024;
  u64 count = replicates;
  if (plan.goal.tolerances.empty())
    count = std::clamp<u64>(wanted_points / n, 1, replicates / 4 + 1);
  if (2 * count * n > plan.goal.budget) return;
  const Summary seen = runner.run({{0, count, 0, n}, keep_for_tails}, 0);
  for (std::size_t output = 0; output < std::min(seen.outputs, most_learned_outputs); ++output) {
    double mean = 0, square = 0, farthest = 0;
    for (std::size_t r = 0; r < count; ++r) {
      mean += seen.moments[2 * r * seen.outputs + output] / static_cast<double>(count);
      square += seen.moments[(2 * r + 1) * seen.outputs + output] / static_cast<double>(count);
    }
    // The mean of |f| is not kept, but is at least that of f, and at least this.
    for (const Extreme& extreme : seen.extremes.by_output[output])
      farthest += std::abs(extreme.value);
    const double size = std::max(std::abs(mean), farthest / static_cast<double>(count * n));
    if (size == 0 || is_stand_in(seen, output)) {
      plan.is_hard |= output == 0;
      continue;
    }
    const Tail tail = tail_of(seen, output, n);
    const bool is_spread = tail.carrying_points > ample_effective_size;
    const double even_share = is_spread ? 1 : size * size / (square + tiny);
    plan.is_hard |= is_hard(tail, even_share, count * n) && (square > 0 || output == 0);
  }
  if (plan.is_hard) plan.goal.budget -= count * n;
}

}  // namespace rqmc::detail
