// A surrogate that cuts the cube into boxes along a few coordinates, with a plane on each box.
#pragma once

#include <cstdint>
#include <rqmc/intervals.hpp>
#include <rqmc/plan.hpp>

#include "linalg/vectors.hpp"

namespace rqmc::detail {

constexpr std::size_t most_tree_axes = 6;

// The nodes of a binary tree; node 0 is the root.
struct Fork {
  double cut;          // Points below it go to `next`, and the others to next + 1.
  std::uint32_t axis;  // A coordinate of the points. For a leaf, the number of the leaf.
  std::uint32_t next;  // 0 for a leaf.
};

class LeafFinder {
 public:
  explicit LeafFinder(std::vector<Fork> forks);
  // The leaf of each point.
  void find(Rows points, std::uint32_t* leaves) const;

 private:
  std::vector<Fork> forks_;            // Here a leaf leads to itself.
  std::vector<std::uint32_t> leaves_;  // The number of each node that is one.
};

// The plane is height + sum_j slopes[j] t_j, where t_j runs from -1 to 1 across side j.
struct Leaf {
  double height;
  double slopes[most_tree_axes];
  double low[most_tree_axes];
  double side[most_tree_axes];
  double error;  // An estimate of the squared error on as many new rows as the box held.
};

inline Leaf whole_cube() {
  Leaf cube{};
  std::fill_n(cube.side, most_tree_axes, 1);
  return cube;
}

struct Tree {
  std::vector<std::size_t> axes;  // Side j of a box lies along coordinate axes[j].
  std::vector<Fork> forks;
  std::vector<Leaf> leaves;

  // The j for which axes[j] is `axis`, or axes.size() if there is none.
  [[nodiscard]] std::size_t side_along(std::size_t axis) const;
  [[nodiscard]] double volume(const Leaf& leaf) const;
  [[nodiscard]] Bounds range(const Leaf& leaf) const;
  [[nodiscard]] double value(const Leaf& leaf, const double* point) const;
  // Exact, since a plane's mean over a box is its height at the centre.
  [[nodiscard]] double integral() const;
};

// The values, and so the planes, lie in [0, 1]. A mean squared error below `negligible` is left.
Tree fit_tree(Rows points, const double* values, const std::vector<std::size_t>& axes,
              double negligible, unsigned threads = 1);

// Drawing more points in some of a tree's boxes than in others.

struct DensityRule {
  // Whether to favour the boxes where the surrogate is near 0 or 1. There an unseen error could be
  // largest, so they set the bounds of the corrected values.
  bool narrows_bounds = false;
  // The share of the points that go where the fit was poor.
  double error_share = 0;
};

// The density on each leaf. It integrates to 1.
Numbers densities_for(const Tree& tree, DensityRule rule, Side side);
// The densities at an error share of 1, for trying several shares.
Numbers densities_by_error(const Tree& tree);

// A map of the cube onto itself that gives those densities, and keeps even points even.
//
// It is a second tree of the same shape, whose cuts give each box its probability as volume. A
// point is found in that tree, and stretched from its box there to that leaf's box in the first.
struct Warp {
  std::vector<Fork> forks;
  std::vector<Leaf> sources;  // Only their `low` and `side` differ from the tree's leaves.
};

Warp warp_for(const Tree& tree, const Numbers& densities);

}  // namespace rqmc::detail
