// Checks and summaries that all the intervals share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <rqmc/intervals.hpp>

#include "support/errors.hpp"

namespace rqmc::detail {

constexpr double pi = 3.141592653589793;

// The error probability of each estimated end.
double tail_probability(double confidence, Side side);

// Bonferroni's correction: `shares` intervals at the returned confidence hold together.
double confidence_of_each(double confidence, std::size_t shares);

void check_values(Values values, std::size_t least);
void check_within(Values values, Bounds bounds);

// For methods that depend on order: objects to a monotone order whose probability is below 1e-9.
std::optional<Objection> objection_to_order(Values values);
void check_unsorted(Values values);

struct MeanAndDeviation {
  double mean;
  double deviation;  // With divisor size - 1; 0 for one value.
};

// Right for values of any magnitude, and for a small spread about a large mean.
MeanAndDeviation mean_and_deviation(Values values);

// Maps bounds onto [0, 1] and back.
class UnitScale {
 public:
  explicit UnitScale(Bounds bounds);

  [[nodiscard]] double to_unit(double value) const { return (value * shrink_ - low_) / range_; }
  [[nodiscard]] double length_to_unit(double length) const { return length * shrink_ / range_; }
  [[nodiscard]] double from_unit(double unit) const { return (low_ + unit * range_) / shrink_; }
  // Rounds outward, and stays within the bounds.
  [[nodiscard]] Bounds from_unit(Bounds unit) const;

 private:
  Bounds bounds_;
  double shrink_;  // One half when the range would overflow.
  double low_;
  double range_;
};

// The mean and the t statistic of each resample, for values scaled to mean 0 and deviation 1.
// A resample with no deviation has an infinite statistic, or 0 if its mean is 0.
void resample(Values values, std::uint64_t seed, std::size_t resamples, double* means,
              double* statistics);

// The predictable plug-in interval of Waudby-Smith and Ramdas (2024), with its running
// intersection. `truncation` caps the weight of one value.
Interval empirical_bernstein_interval(Values values, Bounds bounds, double confidence, Side side,
                                      double truncation);

// The t that Student's distribution exceeds with probability `tail`, to about 1e-12.
double student_quantile(double tail, std::size_t freedom);

}  // namespace rqmc::detail
