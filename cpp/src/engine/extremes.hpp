// The smallest and the largest values of each output.
#pragma once

#include <vector>

#include "points/point_set.hpp"

namespace rqmc::detail {

struct Extreme {
  double value;
  double replicate;  // Its number, which a double holds exactly.
};

struct ExtremeCounts {
  std::size_t smallest = 0;
  std::size_t largest = 0;

  [[nodiscard]] std::size_t total() const { return smallest + largest; }
  // Past a few hundred outputs each gets fewer, so that memory and time stay moderate.
  [[nodiscard]] ExtremeCounts shared_among(std::size_t outputs) const;
};

// Which values are kept does not depend on the order in which they came. Their order here does.
struct Extremes {
  std::vector<std::vector<Extreme>> by_output;
  u64 points = 0;  // How many values of each output they were picked from.

  void merge(const Extremes& other, ExtremeCounts counts);
};

// One thread's pass over tiles. Nearly all values lie between two thresholds, and cost one compare.
class ExtremeCollector {
 public:
  ExtremeCollector(ExtremeCounts counts, std::size_t outputs);

  // `values` is [output][point][replicate].
  void add(const double* values, const Span& tile);
  [[nodiscard]] const Extremes& found() const { return found_; }

 private:
  ExtremeCounts counts_;
  Extremes found_;
  std::vector<Bounds> ordinary_;  // For each output, the values that cannot be extremes.
};

// Drops all but the extremes from more than that many. Returns the range of those dropped.
Bounds prune(std::vector<Extreme>& kept, ExtremeCounts counts);

}  // namespace rqmc::detail
