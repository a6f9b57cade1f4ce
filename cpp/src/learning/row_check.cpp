#include "learning/learning.hpp"

#include <algorithm>
#include <cmath>

#include "engine/reserved.hpp"
#include "intervals/values.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

// A noisy indicator repeats two different values this often with probability 4^-12 at most.
constexpr u64 repeats = 12;
constexpr u64 few_rows = 8;
constexpr u64 spared = 64;  // Evaluations left for the main run, however long the check takes.

// More than float32 arithmetic, or an iteration that stops for a whole batch at once, would change.
double rounding_of(const Summary& together, std::size_t output, const std::vector<Bounds>& bounds) {
  Bounds seen{all_finite.high, all_finite.low};
  for (std::size_t at = output; at < together.values.size(); at += together.outputs) {
    if (std::isinf(together.values[at])) continue;  // The logarithm of 0.
    seen = {std::min(seen.low, together.values[at]), std::max(seen.high, together.values[at])};
  }
  if (seen.low > seen.high) return 0;
  const Bounds scale = bounds.empty() ? Bounds{0, 1} : for_output(bounds, output);
  const double half_range = scale.high / 2 - scale.low / 2;
  const double half_spread = seen.high / 2 - seen.low / 2;
  const double size = std::max(-seen.low, seen.high);
  constexpr double float_rounding = 1e-5, double_rounding = 1e-15;
  double of_size = float_rounding * size;
  // A large offset must not excuse differences that fill the bounds.
  constexpr double most_range_share = 1e-2;
  if (!bounds.empty()) of_size = std::min(of_size, most_range_share * half_range);
  // A difference quotient magnifies rounding, and its values may be nothing else.
  constexpr double spread_share = 1e-2, range_share = 1e-6;
  return spread_share * half_spread + of_size + double_rounding * size + range_share * half_range;
}

// Marks the outputs that have other values in `again` than in the same rows, from `first`, before.
void mark_noisy(const Summary& before, u64 first, const Summary& again, std::vector<bool>& noisy) {
  for (std::size_t at = 0; at < again.values.size(); ++at) {
    if (again.values[at] == before.values[first * before.outputs + at]) continue;
    noisy[at % before.outputs] = true;
  }
}

// Evaluates `rows` together, and the first `checked` of them alone.
RowCheck compare_rows(Runner& runner, const Goal& goal, u64 rows, u64 checked) {
  std::vector<Bounds> bounds = goal.scale.bounds;
  if (goal.reading.event || std::any_of(bounds.begin(), bounds.end(), is_open)) bounds.clear();
  const u64 budget = goal.budget, cost_of_repeats = repeats * (rows + 1);
  Keep keep;
  keep.values = true;
  keep.as_returned = goal.reading.event.has_value();  // A rare event's indicator shows nothing.
  keep.allows_failures = keep.as_returned && goal.reading.brackets_failures;
  // Each row is a replicate of its own, so that any sampler has enough of them.
  const auto evaluate = [&](u64 first, u64 count, u64 batch) {
    Summary found =
        runner.evaluate_afresh({{row_check_replicates.first + first, count, 0, 1}, keep}, batch);
    for (double& value : found.values) value = std::isnan(value) ? infinity : value;
    return found;
  };
  const Summary together = evaluate(0, rows, rows), alone = evaluate(0, checked, 1);
  RowCheck check{rows + checked, together.outputs, rounding_in(together.values)};
  if (alone.outputs != together.outputs) return check;  // Those that were alone all failed.

  std::vector<bool> noisy(check.outputs);
  for (std::size_t output = 0; output < check.outputs; ++output) {
    const double rounding = rounding_of(together, output, bounds);
    for (u64 row = 0; row < checked; ++row) {
      if (noisy[output]) break;
      const std::size_t at = row * check.outputs + output;
      const double among_others = together.values[at], by_itself = alone.values[at];
      if (among_others == by_itself || std::abs(among_others - by_itself) <= rounding) continue;
      if (check.evaluations + cost_of_repeats + spared > budget) return check;
      // The values differ. That is noise, and does no harm, unless both come back every time.
      for (u64 repeat = 0; repeat < repeats; ++repeat) {
        mark_noisy(alone, row, evaluate(row, 1, 1), noisy);
        check.evaluations += 1;
        if (noisy[output]) break;
        mark_noisy(together, 0, evaluate(0, rows, rows), noisy);
        check.evaluations += rows;
        if (noisy[output]) break;
      }
      if (noisy[output]) break;
      refuse(
          "at one point f returned ", among_others, " among other rows and ", by_itself,
          " alone, every time, so its value depends on other rows of the batch and no interval "
          "would be valid; look for a mean, max or sum over the whole batch that lacks axis=1, or "
          "a random generator that is seeded inside f, and return the rows in the order given; if "
          "it is only rounding, give both "
          "n and replicates, which skips this check");
    }
  }
  return check;
}

bool has_room(u64 budget, u64 rows, u64 checked) {
  return rows + checked + repeats * (rows + 1) + spared <= budget;
}

}  // namespace

RowCheck check_rows(const Source& source, const Goal& goal) {
  const u64 budget = goal.budget, batch = goal.batch;
  constexpr u64 most_checked = 32, budget_per_row = 64;
  // Where the user has chosen the batches, each call of f may be a job on a cluster.
  const bool spares_calls = batch != 0 && source.learner >= first_with_search;
  const u64 most_alone = spares_calls ? few_rows : most_checked;
  const u64 usual = floor_power_of_two(std::clamp(budget / budget_per_row, few_rows, most_alone));
  const u64 rows = batch != 0 ? batch : usual;
  const u64 checked = std::min(rows, usual);
  if (rows > 1 && has_room(budget, rows, checked))
    return compare_rows(source.runner, goal, rows, checked);
  if (batch == 0 || budget <= spared)
    return {0, std::max<std::size_t>(goal.scale.bounds.size(), 1)};
  const Span one_row{row_check_replicates.first, 1, 0, 1};
  return {1, source.runner.run({one_row}, 0).outputs};
}

RowCheck check_few_rows(Runner& runner, const Goal& goal) {
  const u64 rows = goal.batch == 0 ? few_rows : std::min(goal.batch, few_rows);
  const u64 checked = goal.batch == 0 ? few_rows : 2;
  RowCheck check = rows > 1 ? compare_rows(runner, goal, rows, checked) : RowCheck();
  check.evaluations = std::max(check.evaluations, few_rows_cost);
  return check;
}

}  // namespace rqmc::detail
