// The stored layout of a model, and the checks on one that has been read.
#include <algorithm>
#include <set>

#include "learning/learned_map.hpp"
#include "learning/packer.hpp"

namespace rqmc::detail {

static void lay_out(Packer& all, Additive& additive) {
  Numbers knots = additive.knots.at();
  all(knots, additive.constant, additive.axes, additive.heights);
  require_sound(knots.size() <= Knots::most, "a curve has too many knots");
  additive.knots = Knots(knots);
}

static void lay_out(Packer& all, Fork& fork) { all(fork.cut, fork.axis, fork.next); }

static void lay_out(Packer& all, Leaf& leaf) {
  all(leaf.height);
  for (std::size_t j = 0; j < most_tree_axes; ++j) all(leaf.slopes[j], leaf.low[j], leaf.side[j]);
}

static void lay_out(Packer& all, Tree& tree) { all(tree.axes, tree.forks, tree.leaves); }

static void lay_out(Packer& all, Surrogate& surrogate) { all(surrogate.additive, surrogate.tree); }

static void lay_out(Packer& all, Model& model) {
  std::vector<Numbers> mirrors = model.rotation.mirrors();
  all(model.dim, mirrors, model.bounds, model.surrogates, model.densities);
  model.rotation = Rotation(mirrors);
}

namespace {

constexpr double stored_rounding = 1e-12;  // Relative.
constexpr int most_tree_depth = 400;       // Ends the recursion if the nodes form a cycle.

void check_axes(const std::vector<std::size_t>& axes, std::size_t dim) {
  const std::set<std::size_t> distinct(axes.begin(), axes.end());
  require_sound(distinct.size() == axes.size() && (axes.empty() || *distinct.rbegin() < dim),
                "it names a coordinate twice, or one that does not exist");
}

// The integral of a tree is right only if its leaves are the very boxes that its cuts make.
void check_subtree(const Tree& tree, std::size_t node, const Leaf& box, int depth,
                   std::set<std::size_t>& leaves_seen) {
  require_sound(node < tree.forks.size() && depth < most_tree_depth,
                "a tree has a missing or circular node");
  const Fork& fork = tree.forks[node];
  if (fork.next == 0) {
    require_sound(fork.axis < tree.leaves.size() && leaves_seen.insert(fork.axis).second,
                  "a tree has a missing or repeated leaf");
    const Leaf& leaf = tree.leaves[fork.axis];
    for (std::size_t j = 0; j < tree.axes.size(); ++j) {
      const double gap = std::abs(leaf.low[j] - box.low[j]) + std::abs(leaf.side[j] - box.side[j]);
      require_sound(gap <= stored_rounding * box.side[j], "a box does not match the cuts above it");
    }
    return;
  }
  const std::size_t j = tree.side_along(fork.axis);
  require_sound(
      j < tree.axes.size() && fork.cut > box.low[j] && fork.cut < box.low[j] + box.side[j],
      "a cut lies outside its box");
  Leaf lower = box, upper = box;
  lower.side[j] = fork.cut - box.low[j];
  upper.side[j] -= lower.side[j];
  upper.low[j] = fork.cut;
  check_subtree(tree, fork.next, lower, depth + 1, leaves_seen);
  check_subtree(tree, fork.next + 1, upper, depth + 1, leaves_seen);
}

void check_tree(const Tree& tree, std::size_t dim) {
  check_axes(tree.axes, dim);
  require_sound(tree.axes.size() <= most_tree_axes, "a tree has too many coordinates");
  std::set<std::size_t> leaves_seen;
  check_subtree(tree, 0, whole_cube(), /*depth=*/0, leaves_seen);
  require_sound(leaves_seen.size() == tree.leaves.size(),
                "a tree has a leaf that no point reaches");
}

void check_model(const Model& model) {
  require_sound(model.dim > 0, "it has no dimensions");
  for (const Numbers& mirror : model.rotation.mirrors()) {
    require_sound(mirror.size() == model.dim && std::abs(dot(mirror, mirror) - 1) < stored_rounding,
                  "its rotation changes lengths");
  }
  require_sound(model.bounds.size() == model.surrogates.size(), "a surrogate has no bounds");
  for (const Bounds& bounds : model.bounds) check_finite_bounds(bounds, "adapt");
  for (const auto& [additive, tree] : model.surrogates) {
    require_sound(!additive || !tree, "an output has two surrogates");
    if (tree) check_tree(*tree, model.dim);
    if (!additive) continue;
    check_axes(additive->axes, model.dim);
    require_sound(additive->heights.size() == additive->axes.size() * additive->knots.at().size(),
                  "a curve lacks some heights");
  }
  if (model.densities.empty()) return;
  const std::optional<Tree> tree =
      model.surrogates.size() == 1 ? model.surrogates[0].tree : std::nullopt;
  require_sound(
      tree && tree->leaves.size() == model.densities.size() && min_of(model.densities) > 0,
      "its densities do not fit its boxes");
}

}  // namespace

Numbers packed(const Model& model) { return Packer::packed(model); }

Model unpacked(const Numbers& numbers) {
  auto model = Packer::unpacked<Model>(numbers);
  check_model(model);
  return model;
}

}  // namespace rqmc::detail
