#include "learning/polyline.hpp"

namespace rqmc::detail {

Knots::Knots(const Numbers& wanted) : at_{0, 1} {
  for (const double x : wanted) at_.push_back(std::round(std::clamp(x, 0.0, 1.0) * cells) / cells);
  std::sort(at_.begin(), at_.end());
  at_.erase(std::unique(at_.begin(), at_.end()), at_.end());
  for (std::size_t segment = 0; segment + 1 < at_.size(); ++segment) {
    inverse_lengths_.push_back(1 / (at_[segment + 1] - at_[segment]));
    segment_of_cell_.resize(static_cast<std::size_t>(at_[segment + 1] * cells),
                            static_cast<std::uint8_t>(segment));
  }
  segment_of_cell_.push_back(segment_of_cell_.back());  // For x = 1.
}

Numbers PolylineFit::heights(double stiffness) const {
  // Each value touches the two knots around it, so the normal equations are tridiagonal.
  const std::size_t size = sums_.size() + 1;
  Numbers diagonal(size, 1e-12), above(size), heights(size);
  for (std::size_t k = 0; k < sums_.size(); ++k) {
    const Sums& sums = sums_[k];
    diagonal[k] += sums.count - 2 * sums.shares + sums.squared_shares + stiffness;
    diagonal[k + 1] += sums.squared_shares + stiffness;
    above[k] = sums.shares - sums.squared_shares - stiffness;
    heights[k] += sums.values - sums.products;
    heights[k + 1] += sums.products;
  }
  // Eliminate downward, then substitute upward.
  for (std::size_t k = 1; k < size; ++k) {
    const double factor = above[k - 1] / diagonal[k - 1];
    diagonal[k] -= factor * above[k - 1];
    heights[k] -= factor * heights[k - 1];
  }
  heights.back() /= diagonal.back();
  for (std::size_t k = size - 1; k-- > 0;) {
    heights[k] = (heights[k] - above[k] * heights[k + 1]) / diagonal[k];
  }
  return heights;
}

}  // namespace rqmc::detail
