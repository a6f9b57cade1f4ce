#pragma once

#include <optional>
#include <rqmc/intervals.hpp>

#include "linalg/vectors.hpp"
#include "normal/conditioning.hpp"

namespace rqmc::detail {

// What is left of a box without its constants and its sides that have no limit.
struct StandardBox {
  std::vector<std::size_t> kept;
  std::vector<Range> ranges;  // In deviations from the mean.
};

// A checked view of the caller's limits and means.
class Boxes {
 public:
  // Each has one number, or `dim`, or `dim` for each box.
  Boxes(Values low, Values high, Values mean, std::size_t dim);

  [[nodiscard]] std::size_t count() const { return count_; }
  // None if its probability is 0.
  [[nodiscard]] std::optional<StandardBox> standardised(std::size_t box,
                                                        const Numbers& deviations) const;

 private:
  [[nodiscard]] double at(Values given, std::size_t box, std::size_t i) const;

  Values low_, high_, mean_;
  std::size_t dim_, count_;
};

}  // namespace rqmc::detail
