#include "learning/learning.hpp"

#include <algorithm>

#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// Before f has run: the finest of the outputs' tolerances, each at the mean that suits it best.
double finest_at_best(const Goal& goal, std::size_t outputs) {
  double finest = infinity;
  for (std::size_t output = 0; output < outputs; ++output) {
    const Bounds bounds = for_output(goal.scale.bounds, output);
    const double at_low = allowed_half_width(goal, output, bounds, /*mean=*/0, /*rows=*/1);
    const double at_high = allowed_half_width(goal, output, bounds, /*mean=*/1, /*rows=*/1);
    finest = std::min(finest, std::max(at_low, at_high));
  }
  return finest;
}

struct PilotEstimate {
  double finest = infinity;  // At the means that were seen.
  bool wants_more = false;
};

// A fit needs some of the points that dominate the mean. Finding them may take a small share.
PilotEstimate estimate_from(const Pilot& pilot, const Goal& goal) {
  constexpr double enough_effective_size = 8, pilot_share = 1.0 / 32;
  const auto rows = static_cast<double>(pilot.size());
  PilotEstimate seen;
  for (std::size_t output = 0; output < pilot.outputs(); ++output) {
    const Bounds bounds = pilot.bounds(output);
    const double mean = mean_of(pilot.values(output), pilot.size());
    const double allowed = allowed_half_width(goal, output, bounds, mean, pilot.size());
    // The pilot may have just missed an event, so count one.
    const double variance =
        VarianceByN(pilot.values(output), {0, pilot.size(), 1}).variance() + 1 / rows;
    const double size = mean + unit_offset(bounds);
    // The effective sample size. For a rare event, it counts how often that was seen.
    const double effective_size = rows * size * size / (size * size + variance);
    // Betting at 95% on plain points takes about this many.
    constexpr double betting_factor = 7;
    const double unlearned = betting_factor * variance / (allowed * allowed);
    seen.finest = std::min(seen.finest, allowed);
    seen.wants_more |= effective_size < enough_effective_size && rows < pilot_share * unlearned;
  }
  return seen;
}

}  // namespace

u64 first_stage_for_tolerance(Pilot& pilot, const Goal& goal, std::size_t outputs, u64 most) {
  double finest = finest_at_best(goal, outputs);
  const auto is_relative = [](const Tolerance& tolerance) { return tolerance.rtol > 0; };
  if (std::any_of(goal.tolerances.begin(), goal.tolerances.end(), is_relative)) {
    // The pilot doubles, up to half of `most`.
    u64 more = fewest_pilot_rows;
    while (2 * (pilot.size() + more) <= most) {
      pilot.draw(more, more);
      const PilotEstimate seen = estimate_from(pilot, goal);
      finest = seen.finest;
      if (!seen.wants_more) break;
      more = pilot.size();
    }
  }
  // Even the largest variance, 1/4, takes under 2 / finest^2 evaluations.
  const double longest_run = 2 / (finest * finest);
  constexpr u64 shortest_run_to_learn = 32 * fewest_pilot_rows;
  if (longest_run < shortest_run_to_learn) return 0;
  // About a tenth of what the main run takes even with no variance at all.
  constexpr double rows_times_tolerance = 0.5, most_first_rows = 4096;
  const double wanted =
      std::clamp<double>(rows_times_tolerance / finest, fewest_pilot_rows, most_first_rows);
  const u64 usual = floor_power_of_two(static_cast<u64>(wanted));
  const u64 size = std::min(most, std::max<u64>(usual, 2 * pilot.size()));
  while (pilot.size() != 0 && pilot.size() < size / 4) pilot.draw(pilot.size(), pilot.size());
  return size;
}

void check_can_learn(const PointSet& set) {
  if (set.needs_all_points()) {
    refuse("a pilot chooses n, but this lattice must be used with all its ", set.max_points,
           " points; use a power of two as its modulus, or leave adapt out");
  }
  check_replicate_size(set, 1);
}

u64 most_pilot_rows(std::size_t dim, std::size_t outputs) {
  constexpr u64 most_numbers = u64{1} << 23, most_rows = u64{1} << 20;
  const std::size_t kept = dim > most_learned_dim ? 0 : dim;
  return std::min(most_rows, floor_power_of_two(most_numbers / std::max(kept, outputs)));
}

double allowed_half_width(const Goal& goal, std::size_t output, Bounds bounds, double mean,
                          std::size_t rows) {
  if (goal.tolerances.empty()) return 0;
  const auto [atol, rtol] = for_output(goal.tolerances, output);
  const double half_range = bounds.high / 2 - bounds.low / 2;
  // A pilot cannot tell a mean from 0 by less than half a row's worth.
  const double resolution = 0.5 / static_cast<double>(rows);
  const double size = std::max(std::abs(unit_offset(bounds) + mean), resolution);
  const double absolute = atol / goal.scale.common_weight / 2 / half_range;
  constexpr double least_half_width = 1e-100;  // Its square is a divisor.
  return std::max({absolute, rtol * size, least_half_width});
}

}  // namespace rqmc::detail
