#include "learning/learned_map.hpp"

#include <limits>

#include "learning/packer.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

std::string description_of(const Model& model) {
  const auto counted = [](std::size_t count, const char* thing, const char* ending) {
    return message(count, " ", thing, count == 1 ? "" : ending);
  };
  const bool rotates = model.rotation.size() != 0;
  std::string words = rotates ? "a rotation" : "only which n to use";
  std::size_t fitted = 0;
  for (const auto& [additive, tree] : model.surrogates) {
    if (additive) {
      const std::size_t curves = additive->axes.size();
      words = curves == 0 ? "only a constant" : "a sum of " + counted(curves, "curve", "s");
    }
    if (tree) {
      const char* axis = rotates ? "rotated coordinate" : "coordinate";
      words = message("a tree of ", counted(tree->leaves.size(), "box", "es"), " on ",
                      counted(tree->axes.size(), axis, "s"));
      if (!model.densities.empty()) words += ", and where to sample";
    }
    if (additive || tree) ++fitted;
  }
  return fitted > 1 ? message("a surrogate for each of ", fitted, " outputs") : words;
}

Reach reach_of(const Additive& additive) {
  const Bounds range = additive.range();
  return {range.high, 1 - range.low};
}

Reach reach_of(const Tree& tree, const Numbers& weights) {
  Reach reach{0, 0};
  for (std::size_t k = 0; k < tree.leaves.size(); ++k) {
    // f = 0 where g is largest, or f = 1 where it is least.
    const Bounds range = tree.range(tree.leaves[k]);
    reach.below = std::max(reach.below, range.high * weights[k]);
    reach.above = std::max(reach.above, (1 - range.low) * weights[k]);
  }
  return reach;
}

double rounding_margin(Bounds bounds) {
  // Y takes a few operations on numbers as large as the bounds times a weight, which is at most 20.
  constexpr double of_range = 0x1p-40, of_largest = 0x1p-45;
  const double largest = std::max({-bounds.low, bounds.high, std::numeric_limits<double>::min()});
  return of_range + of_largest * (largest / (bounds.high - bounds.low));
}

LearnedMap::LearnedMap(Model learned) : Map(learned.dim, 1), model(std::move(learned)) {
  for (const auto& [additive, tree] : model.surrogates) {
    double integral = 0;
    if (additive) {
      integral = additive->integral();
    } else if (tree) {
      integral = tree->integral();
    }
    integrals_.push_back(integral);
    finders_.emplace_back(tree ? tree->forks : std::vector<Fork>());
    if (!tree || model.densities.empty()) continue;
    const Tree& boxes = *tree;
    const Warp& warp = warp_.emplace(warp_for(boxes, model.densities));
    finders_.back() = LeafFinder(warp.forks);
    // The weights come from the boxes as they were rounded, not from the densities asked for.
    for (std::size_t k = 0; k < boxes.leaves.size(); ++k) {
      weights_.push_back(boxes.volume(boxes.leaves[k]) / boxes.volume(warp.sources[k]));
      require_sound(std::isnormal(weights_.back()), "a box has probability 0");
    }
  }
}

void LearnedMap::apply_tree(const Tree& tree, const LeafFinder& finder, double* points,
                            std::size_t count, double* values, double* weights) const {
  constexpr std::size_t run = 256;
  for (std::size_t first = 0; first < count; first += run) {
    std::uint32_t found[run];
    const std::size_t size = std::min(run, count - first);
    finder.find({points + first * dim, size, dim}, found);
    for (std::size_t i = first; i < first + size; ++i) {
      const std::uint32_t k = found[i - first];
      const Leaf& leaf = tree.leaves[k];
      double* point = points + i * dim;
      if (!warp_) {
        values[i] = tree.value(leaf, point);
        continue;
      }
      const Leaf& source = warp_->sources[k];
      double sum = leaf.height;
      for (std::size_t j = 0; j < tree.axes.size(); ++j) {
        double& x = point[tree.axes[j]];
        const double share = (x - source.low[j]) / source.side[j];
        sum += leaf.slopes[j] * (2 * share - 1);
        x = inside_cube(leaf.low[j] + share * leaf.side[j]);
      }
      values[i] = sum;
      weights[i] = weights_[k];
    }
  }
}

Weighting LearnedMap::apply(double* points, std::size_t count, std::size_t,
                            Buffer<double>& scratch) const {
  const std::size_t outputs = model.surrogates.size();
  double* weights = with_room(scratch, (1 + outputs) * count);
  for (std::size_t output = 0; output < outputs; ++output) {
    double* offsets = weights + (1 + output) * count;
    const auto& [additive, tree] = model.surrogates[output];
    if (!additive && !tree) {
      std::fill_n(offsets, count, 0);
      continue;
    }
    if (additive) additive->evaluate({points, count, dim}, offsets);
    if (tree) apply_tree(*tree, finders_[output], points, count, offsets, weights);
    // Y = (G - g / q) + f / q, with g and G taken back to the scale of f.
    const auto [low, high] = model.bounds[output];
    const double range = high - low, integral = integrals_[output];
    for (std::size_t i = 0; i < count; ++i) {
      const double weight = warp_ ? weights[i] : 1;
      offsets[i] = range * (integral - offsets[i] * weight) + low * (1 - weight);
    }
  }
  const bool rotates = model.rotation.size() != 0;
  if (rotates) {
    kernels().normal_quantile(points, count * dim);
    model.rotation.apply(points, count);
  }
  return {warp_ ? weights : nullptr, nullptr, weights + count, outputs, rotates};
}

Scale LearnedMap::scale_of_values(Scale of_f, std::size_t outputs) const {
  Scale scale = std::move(of_f);
  if (scale.bounds.size() == 1) scale.bounds.resize(outputs, scale.bounds[0]);
  const auto are_equal = [](Bounds a, Bounds b) { return a.low == b.low && a.high == b.high; };
  const bool has_same_bounds =
      scale.bounds.size() == outputs && model.bounds.size() <= outputs &&
      std::equal(model.bounds.begin(), model.bounds.end(), scale.bounds.begin(), are_equal);
  require_sound(has_same_bounds && (!warp_ || outputs == 1),
                "it was learned for other bounds or outputs");
  scale.mean_bounds = scale.bounds;
  scale.margins.assign(scale.bounds.size(), 0);
  for (std::size_t output = 0; output < model.surrogates.size(); ++output) {
    const auto& [additive, tree] = model.surrogates[output];
    Reach reach{};
    if (additive) {
      reach = reach_of(*additive);
    } else if (tree) {
      reach = reach_of(*tree, warp_ ? weights_ : Numbers(tree->leaves.size(), 1));
    } else {
      continue;
    }
    const auto [low, high] = model.bounds[output];
    const double range = high - low, margin = rounding_margin({low, high});
    scale.bounds[output] = {low + range * (integrals_[output] - reach.below - margin),
                            low + range * (integrals_[output] + reach.above + margin)};
    scale.margins[output] = range * margin;
  }
  return scale;
}

}  // namespace rqmc::detail
