// The smallest and the largest values of each output.
#pragma once

#include <cmath>
#include <vector>

#include "engine/reserved.hpp"

namespace rqmc::detail {

struct Extreme {
  double value;
  // Its replicate's number, plus its index there as a fraction, which is exact in the first few
  // million. A side run's replicates are numbered within their block of that many.
  double place;

  static constexpr double index_unit = 0x1p-32;
  static constexpr u64 exact_places = u64{1} << 21;
  static double place_of(u64 replicate, u64 index) {
    if (replicate >= main_replicates.count) replicate %= exact_places;
    return static_cast<double>(replicate) +
           static_cast<double>(index % (u64{1} << 32)) * index_unit;
  }
  [[nodiscard]] u64 replicate() const { return static_cast<u64>(place); }
  [[nodiscard]] u64 index() const {
    return static_cast<u64>((place - std::floor(place)) / index_unit);
  }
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

  void merge(Extremes other, ExtremeCounts counts);
};

// One thread's pass over tiles. Nearly all values lie between two thresholds, and cost one compare.
class ExtremeCollector {
 public:
  ExtremeCollector(ExtremeCounts counts, std::size_t outputs, u64 most_points);

  // `values` is [output][point][replicate].
  void add(const double* values, const Span& tile);
  // `rows` is [point][output] for summary_block_rows points, between those values of each output.
  void add_block(const double* rows, const double* least, const double* most, const Span& block);
  [[nodiscard]] Extremes take() { return std::move(found_); }

 private:
  template <class PlaceOf>
  void keep_from(const double* values, std::size_t stride, std::size_t count, std::size_t output,
                 PlaceOf place_of);

  ExtremeCounts counts_;
  std::size_t limit_;  // Of the values that an output holds between prunings.
  Extremes found_;
  std::vector<Bounds> ordinary_;  // For each output, the values that cannot be extremes.
};

// Drops all but the extremes from more than that many. Returns the range of those dropped.
Bounds prune(std::vector<Extreme>& kept, ExtremeCounts counts);

}  // namespace rqmc::detail
