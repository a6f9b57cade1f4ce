#include <algorithm>

#include "stopping/stopping.hpp"
#include "stopping/tails.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

// Replicates that all agree, or that rest on a few points, are given this many evaluations to show
// what they have missed; and at least four times those at which the doubt arose.
constexpr u64 patience = u64{1} << 20;

}  // namespace

Stop double_n(Runner& runner, const Goal& goal) {
  const Split first = goal.split;
  const u64 replicates = first.replicates;
  const u64 largest = floor_power_of_two(std::min(goal.budget / replicates, goal.max_points));
  const std::size_t looks = std::min<std::size_t>(bit_length(largest / first.n), goal.most_looks);
  const auto is_flat = [](const Interval& found) { return found.caveat == Caveat::zero_width; };
  const auto has_caveat = [](const Interval& found) { return found.caveat != Caveat::none; };
  u64 give_up_at = 0;
  Stop stop;
  stop.n = first.n;
  stop.summary = runner.run({{0, replicates, 0, first.n}, goal.keep, goal.learned}, 0);
  while (true) {
    stop.take_intervals(goal, looks);
    stop.excess = goal.look_at(stop.intervals);
    const bool in_doubt = std::any_of(stop.intervals.begin(), stop.intervals.end(), has_caveat);
    const bool all_flat = std::all_of(stop.intervals.begin(), stop.intervals.end(), is_flat);
    stop.converged = stop.excess <= 1 && !in_doubt;
    const bool looks_done = all_flat || stop.excess <= 1;
    const u64 evaluations = stop.n * replicates;
    if (looks_done && give_up_at == 0) give_up_at = std::max(patience, 4 * evaluations);
    if ((goal.interrupts && goal.interrupts(stop)) || stop.converged || stop.n == largest)
      return stop;
    const bool gives_up = looks_done && evaluations >= give_up_at;
    if (gives_up || stop.is_at_rounding || goal.is_out_of_reach(stop.intervals)) return stop;
    stop.double_points(runner, goal);
  }
}

}  // namespace rqmc::detail
