#include "learning/tree.hpp"

#include <algorithm>

namespace rqmc::detail {

void find_leaves(const std::vector<Fork>& forks, Rows points, std::uint32_t* leaves) {
  // Each step waits for the last, and no branch could be predicted. So several points go down
  // together, by arithmetic alone, and one that has arrived stays where it is.
  constexpr std::size_t together = 8;
  for (std::size_t first = 0; first < points.count; first += together) {
    const double* rows[together];
    std::uint32_t nodes[together] = {};
    for (std::size_t k = 0; k < together; ++k)
      rows[k] = points[std::min(first + k, points.count - 1)];
    for (std::uint32_t moving = 1; moving != 0;) {
      moving = 0;
      for (std::size_t k = 0; k < together; ++k) {
        const Fork& fork = forks[nodes[k]];
        const std::uint32_t inner = fork.next == 0 ? 0U : ~0U;
        const std::uint32_t child = fork.next + (rows[k][fork.axis & inner] >= fork.cut ? 1U : 0U);
        nodes[k] = (child & inner) | (nodes[k] & ~inner);
        moving |= inner;
      }
    }
    for (std::size_t k = 0; k < std::min(together, points.count - first); ++k) {
      leaves[first + k] = forks[nodes[k]].axis;
    }
  }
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
