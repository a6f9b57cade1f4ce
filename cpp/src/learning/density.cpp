// Stratified importance sampling over a tree's boxes, near Neyman's allocation.
#include "learning/tree.hpp"

#include <algorithm>

namespace rqmc::detail {
namespace {

// No box is starved, since its errors are multiplied by the inverse of its density.
constexpr double least_favour = 0.2;

// Corrected values reach g / q below the mean and (1 - g) / q above it. So for reaches in the ratio
// (1 - lean) : lean, the least density that will do is proportional to this.
double needed(Bounds range, double lean) {
  return std::max(
      {lean * range.high, (1 - lean) * (1 - range.low), least_favour * std::max(lean, 1 - lean)});
}

Numbers narrowing_densities(const Tree& tree, Side side) {
  std::vector<Bounds> ranges;
  Numbers volumes, best;
  for (const Leaf& leaf : tree.leaves) {
    ranges.push_back(tree.range(leaf));
    volumes.push_back(tree.volume(leaf));
  }
  // A one-sided interval cares for one reach. Otherwise try a few ratios for the least sum.
  constexpr double lean_for_lower = 0.9, lean_for_upper = 0.1;
  Numbers leans{side == Side::lower ? lean_for_lower : lean_for_upper};
  if (side == Side::two_sided) leans = {0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9, 0.03, 0.97};
  double least_reach = 0;
  for (const double lean : leans) {
    Numbers densities(ranges.size());
    for (std::size_t k = 0; k < ranges.size(); ++k) densities[k] = needed(ranges[k], lean);
    const double total = dot(densities, volumes);
    const double reach = total / (lean * (1 - lean));
    if (!best.empty() && reach >= least_reach) continue;
    for (double& density : densities) density /= total;
    best = densities;
    least_reach = reach;
  }
  return best;
}

// Returns the probability of the subtree at `node`, and notes that of every node in it.
double add_up(const Tree& tree, const Numbers& densities, std::size_t node, Numbers& chances) {
  const Fork& fork = tree.forks[node];
  if (fork.next == 0) {
    chances[node] = densities[fork.axis] * tree.volume(tree.leaves[fork.axis]);
  } else {
    chances[node] = add_up(tree, densities, fork.next, chances) +
                    add_up(tree, densities, fork.next + 1, chances);
  }
  return chances[node];
}

void cut_by_chance(const Tree& tree, const Numbers& chances, std::size_t node, const Leaf& box,
                   Warp& warp) {
  Fork& fork = warp.forks[node];
  if (fork.next == 0) {
    std::copy_n(box.low, most_tree_axes, warp.sources[fork.axis].low);
    std::copy_n(box.side, most_tree_axes, warp.sources[fork.axis].side);
    return;
  }
  const std::size_t side = tree.side_along(fork.axis);
  // On a grid coarser than the points', a box's volume is exactly its probability.
  constexpr double grid = 0x1p48;
  Leaf lower = box, upper = box;
  lower.side[side] = std::round(box.side[side] * chances[fork.next] / chances[node] * grid) / grid;
  upper.side[side] -= lower.side[side];
  upper.low[side] += lower.side[side];
  fork.cut = upper.low[side];
  cut_by_chance(tree, chances, fork.next, lower, warp);
  cut_by_chance(tree, chances, fork.next + 1, upper, warp);
}

}  // namespace

Numbers densities_by_error(const Tree& tree) {
  // A leaf's own error is from a few rows, so the usual leaf's is added to it. Were the errors
  // known, the best power would be 1/2. A larger one allows for those that hide in small boxes.
  constexpr double error_power = 0.7;
  constexpr double least_error = 1e-200;  // An exact fit must still give densities.
  double usual = least_error, total = 0;
  for (const Leaf& leaf : tree.leaves)
    usual += leaf.error / static_cast<double>(tree.leaves.size());
  Numbers densities;
  for (const Leaf& leaf : tree.leaves) {
    densities.push_back(std::pow((leaf.error + usual) / tree.volume(leaf), error_power));
    total += densities.back() * tree.volume(leaf);
  }
  for (double& density : densities) density /= total;
  return densities;
}

Numbers densities_for(const Tree& tree, DensityRule rule, Side side) {
  const Numbers base =
      rule.narrows_bounds ? narrowing_densities(tree, side) : Numbers(tree.leaves.size(), 1);
  return rule.error_share == 0 ? base : between(base, densities_by_error(tree), rule.error_share);
}

Warp warp_for(const Tree& tree, const Numbers& densities) {
  Numbers chances(tree.forks.size());
  add_up(tree, densities, 0, chances);
  Warp warp{tree.forks, tree.leaves};
  cut_by_chance(tree, chances, 0, whole_cube(), warp);
  return warp;
}

}  // namespace rqmc::detail
