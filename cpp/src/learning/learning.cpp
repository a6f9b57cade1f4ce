#include "learning/learning.hpp"

#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

void check_can_learn(const PointSet& set) {
  if (set.needs_all_points()) {
    refuse("a pilot chooses n, but this lattice is even only with all its ", set.max_points,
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
  const double size =
      std::max(std::abs(bounds.low / 2 / half_range + mean), 0.5 / static_cast<double>(rows));
  return std::max({atol / goal.scale.common_weight / 2 / half_range, rtol * size, 1e-100});
}

}  // namespace rqmc::detail
