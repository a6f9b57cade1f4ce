#pragma once

#include <optional>
#include <rqmc/intervals.hpp>

#include "normal/conditioning.hpp"

namespace rqmc::detail {

// What is left of a box without its constants and its sides that have no limit.
struct StandardBox {
  std::vector<std::size_t> kept;
  std::vector<Range> ranges;  // In deviations from the mean.
  bool is_rounded = false;    // Whether those may differ from the exact ones.
  // A range too narrow for a double is made wider. The probability is then times exp of this.
  double log_factor = 0;
};

// The narrowest overlap between the ranges of variables that are all but the same. It is a
// difference of two limits, so rounding in them, or in the correlation, may decide the probability.
struct Overlap {
  double width = infinity;  // Below 0 for a gap.
  double rounding = 0;      // In that.
};
Overlap narrowest_overlap(const Covariance& cov, const StandardBox& box);

// A checked view of the caller's limits and means.
class Boxes {
 public:
  // Each has one number, or `dim`, or `dim` for each box.
  Boxes(Values low, Values high, Values mean, std::size_t dim, std::size_t least_count = 1);

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t dim() const { return dim_; }
  // The input at this offset from its mean in the first box, kept inside despite rounding.
  [[nodiscard]] double input_at(std::size_t i, double offset) const {
    return std::clamp(at(mean_, 0, i) + offset, at(low_, 0, i), at(high_, 0, i));
  }
  // None if its probability is 0.
  [[nodiscard]] std::optional<StandardBox> standardised(std::size_t box,
                                                        const Numbers& deviations) const;

 private:
  [[nodiscard]] double at(Values given, std::size_t box, std::size_t i) const;

  Values low_, high_, mean_;
  std::size_t dim_, count_;
};

}  // namespace rqmc::detail
