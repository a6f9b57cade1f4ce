// Whether a few points carry the mean of f, by its effective sample size and a Pareto fit.
#include "learning/learning.hpp"

#include <algorithm>

#include "stopping/tails.hpp"

namespace rqmc::detail {
namespace {

constexpr double least_even_share = 0.02;  // Below this a proposal gains more than a rotation.

// `even_share` is the effective count of |f| over the count of the points.
bool is_hard(const Tail& tail, double even_share, std::size_t count) {
  const double carrying = even_share * static_cast<double>(count);
  // A lognormal of deviation 1 has a fitted shape near 0.25, and a pole like x^-0.5 one of 0.5.
  const double clear_shape = 0.33 + 2.3 / std::pow(static_cast<double>(count), 0.4);
  return even_share < least_even_share || (carrying < 5 && even_share < 0.1) ||
         tail.shape > clear_shape;
}

// Whether f returned logarithms, and all were one number that stands for the logarithm of 0.
bool is_stand_in(const Summary& seen, std::size_t output) {
  if (seen.exponents.empty() || seen.exponents[output] * std::log(2) > highest_stand_in)
    return false;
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
    const auto [low, high] = pilot.bounds(output);
    const double zero = low / 2 / (high / 2 - low / 2);
    const double* values = pilot.values(output);
    std::vector<Extreme> all;
    double sum = 0, squares = 0;
    for (std::size_t i = 0; i < pilot.size(); ++i) {
      all.push_back({values[i], 0});
      sum += std::abs(values[i] + zero);
      squares += (values[i] + zero) * (values[i] + zero);
    }
    const bool is_flat = std::equal(values + 1, values + pilot.size(), values);
    if (is_flat && pilot.has_logs() && pilot.log_scale(output) < highest_stand_in) sum = 0;
    const double even_share = sum * sum / (squares + 1e-300) / static_cast<double>(pilot.size());
    const Tail tail = tail_of(all, pilot.size(), mean_of(values, pilot.size()));
    // An output that is 0 throughout beside others that are not is likely to be just that.
    if (!is_hard(tail, even_share, pilot.size()) || (sum == 0 && output != 0)) continue;
    plan.is_hard = true;
    // A peak that was barely seen says nothing of how the variance falls.
    if (even_share * static_cast<double>(pilot.size()) < 100) continue;
    plan.evenness = VarianceByN(values + draw.first, draw).ratio(std::min<u64>(draw.n, 64));
  }
}

void judge_by_main_run(Runner& runner, MainRunPlan& plan) {
  const auto [n, replicates] = plan.goal.split;
  const u64 count =
      plan.goal.tolerances.empty() ? std::clamp<u64>(1024 / n, 1, replicates / 4 + 1) : replicates;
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
    const bool is_spread = tail.carrying_points > 100;
    const double even_share = is_spread ? 1 : size * size / (square + 1e-300);
    plan.is_hard |= is_hard(tail, even_share, count * n) && (square > 0 || output == 0);
  }
  if (plan.is_hard) plan.goal.budget -= count * n;
}

}  // namespace rqmc::detail
