#include "learning/row_check.hpp"

#include <algorithm>
#include <cmath>

#include "engine/reserved.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// A noisy indicator repeats both of two different values this often once in 4^12 = 17 million
// times.
constexpr u64 repeats = 12;
constexpr u64 spared = 64;  // Evaluations left for the main run, however long the check takes.

// More than float32 arithmetic, or an iteration that stops for a whole batch at once, would change.
double rounding_of(const Summary& together, std::size_t output, const std::vector<Bounds>& bounds) {
  Bounds seen{all_finite.high, all_finite.low};
  for (std::size_t at = output; at < together.values.size(); at += together.outputs) {
    seen = {std::min(seen.low, together.values[at]), std::max(seen.high, together.values[at])};
  }
  // Values that are nothing but rounding have no scale of their own.
  const Bounds scale = bounds.empty() ? Bounds{0, 1} : for_output(bounds, output);
  return 2e-4 * (seen.high / 2 - seen.low / 2) + 1e-5 * std::max(-seen.low, seen.high) +
         1e-13 * (scale.high / 2 - scale.low / 2);
}

}  // namespace

RowCheck check_rows(Runner& runner, const std::vector<Bounds>& bounds, u64 budget, u64 batch) {
  // Each row is a replicate of its own, so that any sampler has enough of them.
  const u64 usual = floor_power_of_two(std::clamp<u64>(budget / 64, 8, 32));
  const u64 rows = batch != 0 ? batch : usual, checked = std::min(rows, usual);
  if (rows == 1 || rows + checked + repeats * (rows + 1) + spared > budget) {
    if (batch == 0 || budget <= spared) return {0, std::max<std::size_t>(bounds.size(), 1)};
    return {1, runner.run({{row_check_replicates.first, 1, 0, 1}}, 0).outputs};
  }
  const Span all{row_check_replicates.first, rows, 0, 1};
  const Summary together = runner.evaluate_afresh(all, rows),
                alone = runner.evaluate_afresh({all.first_replicate, checked, 0, 1}, 1);
  RowCheck check{rows + checked, together.outputs};

  for (std::size_t output = 0; output < check.outputs; ++output) {
    const double rounding = rounding_of(together, output, bounds);
    for (u64 row = 0; row < checked; ++row) {
      const std::size_t at = row * check.outputs + output;
      if (std::abs(together.values[at] - alone.values[at]) <= rounding) continue;
      // The values differ. That is noise, and does no harm, unless both come back every time.
      for (u64 repeat = 0; repeat < repeats; ++repeat) {
        const Summary again = runner.evaluate_afresh({all.first_replicate + row, 1, 0, 1}, 1);
        check.evaluations += 1;
        if (again.values[output] != alone.values[at]) return check;
        check.evaluations += rows;
        if (runner.evaluate_afresh(all, rows).values[at] != together.values[at]) return check;
      }
      refuse("at one point f returned ", together.values[at], " among other rows and ",
             alone.values[at],
             " alone, and did so every time, so no interval would hold; look for ",
             "a mean, max or sum over the whole batch that lacks axis=1, or a random generator ",
             "that is seeded inside f");
    }
  }
  return check;
}

}  // namespace rqmc::detail
