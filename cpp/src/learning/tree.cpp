#include "learning/tree.hpp"

#include <utility>

namespace rqmc::detail {

LeafFinder::LeafFinder(std::vector<Fork> forks) : forks_(std::move(forks)), leaves_(forks_.size()) {
  for (std::uint32_t node = 0; node < forks_.size(); ++node) {
    if (forks_[node].next != 0) continue;
    leaves_[node] = forks_[node].axis;
    forks_[node] = {infinity, 0, node};
  }
}

void LeafFinder::find(Rows points, std::uint32_t* leaves) const {
  // Each step waits for the last, and no branch could be predicted. So all points take a step in
  // turn, by arithmetic alone, and those that have arrived leave the list.
  constexpr int steps_a_turn = 4;
  points.in_runs([&](std::size_t first, Rows run) {
    std::uint32_t moving[Rows::longest_run];
    std::uint32_t* nodes = leaves + first;
    for (std::uint32_t i = 0; i < run.count; ++i) {
      moving[i] = i;
      nodes[i] = 0;
    }
    for (std::size_t left = run.count; left != 0;) {
      for (int step = 0; step < steps_a_turn; ++step) {
        for (std::size_t k = 0; k < left; ++k) {
          const Fork& fork = forks_[nodes[moving[k]]];
          nodes[moving[k]] = fork.next + (run[moving[k]][fork.axis] >= fork.cut ? 1U : 0U);
        }
      }
      const std::size_t before = std::exchange(left, 0);
      for (std::size_t k = 0; k < before; ++k) {
        const std::uint32_t i = moving[k];
        moving[left] = i;
        left += forks_[nodes[i]].next != nodes[i] ? 1 : 0;
      }
    }
    for (std::size_t i = 0; i < run.count; ++i) nodes[i] = leaves_[nodes[i]];
  });
}

std::size_t Tree::side_along(std::size_t axis) const {
  return static_cast<std::size_t>(std::find(axes.begin(), axes.end(), axis) - axes.begin());
}

double Tree::volume(const Leaf& leaf) const {
  double product = 1;
  for (std::size_t j = 0; j < axes.size(); ++j) product *= leaf.side[j];
  return product;
}

Bounds Tree::range(const Leaf& leaf) const {
  double rise = 0;
  for (std::size_t j = 0; j < axes.size(); ++j) rise += std::abs(leaf.slopes[j]);
  return {leaf.height - rise, leaf.height + rise};
}

double Tree::value(const Leaf& leaf, const double* point) const {
  double sum = leaf.height;
  for (std::size_t j = 0; j < axes.size(); ++j) {
    sum += leaf.slopes[j] * (2 * (point[axes[j]] - leaf.low[j]) / leaf.side[j] - 1);
  }
  return sum;
}

double Tree::integral() const {
  long double sum = 0;
  for (const Leaf& leaf : leaves) sum += volume(leaf) * leaf.height;
  return static_cast<double>(sum);
}

}  // namespace rqmc::detail
