// Drawing more points in some of a tree's boxes than in others.
#pragma once

#include <rqmc/intervals.hpp>

#include "learning/tree.hpp"

namespace rqmc::detail {

struct DensityRule {
  // Whether to favour the boxes where the surrogate is near 0 or 1. There an unseen error could be
  // largest, so they set the bounds of the corrected values.
  bool narrows_bounds = false;
  // The share of the points that go where the fit was poor.
  double error_share = 0;
};

// The density on each leaf. It integrates to 1.
Numbers densities_for(const Tree& tree, DensityRule rule, Side side);
// The two steps of its error share, for trying several.
Numbers densities_by_error(const Tree& tree);
Numbers mixed(Numbers densities, const Numbers& others, double share);

// A map of the cube onto itself that gives those densities, and keeps even points even.
//
// It is a second tree of the same shape, whose cuts give each box its probability as volume. A
// point is found in that tree, and then stretched from its box there to the same leaf's box in the
// first.
struct Warp {
  std::vector<Fork> forks;
  std::vector<Leaf> sources;  // Only their `low` and `side` differ from the tree's leaves.
};

Warp warp_for(const Tree& tree, const Numbers& densities);

}  // namespace rqmc::detail
