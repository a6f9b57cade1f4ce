// The core of betting intervals: values in [0, 1], each with a bet fixed before it was seen.
#pragma once

#include <algorithm>
#include <rqmc/intervals.hpp>

#include "intervals/values.hpp"
#include "kernels/kernels.hpp"
#include "support/bits.hpp"
#include "support/buffer.hpp"

namespace rqmc::detail {

// A confidence sequence is solved only at counts with seven significant bits, which keeps its total
// work linear. This is the distance between such counts near `count`.
inline u64 sequence_step(u64 count) {
  constexpr unsigned significant_bits = 7;
  return std::max<u64>(1, floor_power_of_two(count) >> (significant_bits - 1));
}

// The regularised running mean and variance of Waudby-Smith and Ramdas (2024).
class RunningMoments {
 public:
  void add(double value) {
    steps_ += 1;
    sum_ += value;
    const double gap = value - mean();
    squares_ += gap * gap;
  }
  void rescale(double factor) {
    sum_ *= factor;
    squares_ = std::max(squares_ * factor * factor, 1e-300);
  }
  [[nodiscard]] double mean() const { return sum_ / steps_; }
  [[nodiscard]] double precision() const { return steps_ / squares_; }  // 1 / variance
  [[nodiscard]] double next_step() const { return steps_; }

 private:
  double steps_ = 1;
  double sum_ = 0.5;
  double squares_ = 0.25;
};

class Wagers {
 public:
  // Makes room for `count` more calls of add.
  void make_room(std::size_t count);

  void add(double value, double bet) {
    const std::size_t within = size_ % bet_block;
    const std::size_t at =
        size_ - within + within % bet_run_length * bet_runs + within / bet_run_length;
    values_[at] = value;
    bets_[at] = bet;
    ++size_;
  }
  [[nodiscard]] std::size_t size() const { return size_; }
  // Multiplies the values by `factor`, and divides the bets.
  void rescale(double factor);

  // The means in [0, 1] that the first `count` values have not rejected. The ends may cross.
  // `guess` is where the ends probably are, and only saves time.
  [[nodiscard]] Bounds surviving_means(std::size_t count, double confidence,
                                       const BettingOptions& options, Bounds guess) const;

 private:
  [[nodiscard]] double log_peak(std::size_t count, double mean, double sign,
                                double truncation) const;

  Buffer<double> values_, bets_;
  std::size_t size_ = 0;
};

void check_bettable(Values values, Bounds bounds, double truncation);

Interval interval_between(Bounds ends, const UnitScale& scale, double estimate, double confidence,
                          Guarantee guarantee);

}  // namespace rqmc::detail
