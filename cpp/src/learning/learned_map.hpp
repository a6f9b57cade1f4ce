// What a pilot has learned, as a map for the replicate loop.
//
// With a surrogate g whose integral is G, and points drawn with density q, the loop sums
//
//     Y = G + (f - g) / q.
//
// Its mean is f's whatever g and q are. So a poor fit costs width and never coverage, and three
// things alone carry the guarantee: G, q and the bounds of Y, which are all worked out here.
#pragma once

#include <optional>
#include <string>

#include "engine/summary.hpp"
#include "learning/polyline.hpp"
#include "learning/tree.hpp"
#include "linalg/rotation.hpp"
#include "measures/map.hpp"

namespace rqmc::detail {

// Of one output, scaled from its bounds to [0, 1]. At most one is set; with neither, g = 0.
struct Surrogate {
  std::optional<Additive> additive;
  std::optional<Tree> tree;
};

struct Model {
  std::size_t dim = 0;
  Rotation rotation;                  // Surrogates are functions of the points before it.
  std::vector<Bounds> bounds;         // Of f, for each output that has a surrogate.
  std::vector<Surrogate> surrogates;  // For the first outputs.
  Numbers densities;                  // On the leaves of a lone output's tree; empty for q = 1.
};

// In words, for a report.
std::string description_of(const Model& model);

// As plain numbers, for other processes and for checkpoints. So the layout never changes.
Numbers packed(const Model& model);
// Refuses numbers that are not those of a sound model.
Model unpacked(const Numbers& numbers);

// How far Y can lie below and above G, in units of f's range.
struct Reach {
  double below, above;
};

Reach reach_of(const Additive& additive);
// `weights` are 1 / q on each leaf.
Reach reach_of(const Tree& tree, const Numbers& weights);

// More than the rounding of Y and of G can add up to, in units of f's range.
double rounding_margin(Bounds bounds);

class LearnedMap final : public Map {
 public:
  explicit LearnedMap(Model learned);

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const override;

  // From the scale of f's values to that of Y.
  [[nodiscard]] Scale scale_of_values(Scale of_f, std::size_t outputs = 1) const;

  const Model model;

 private:
  // Writes g at the points, and moves them and writes their weights if there is a warp.
  void apply_tree(const Tree& tree, const LeafFinder& finder, double* points, std::size_t count,
                  double* values, double* weights) const;

  std::vector<LeafFinder> finders_;  // For each output, with no forks if it has no tree.
  std::optional<Warp> warp_;
  Numbers weights_;    // 1 / q on each leaf.
  Numbers integrals_;  // G of each output.
};

}  // namespace rqmc::detail
