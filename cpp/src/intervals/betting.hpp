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

// Takes values to [0, 1], and keeps them with their bets and their running moments.
//
// Where the bounds have an infinite end, only the other end is bet on, and a value cannot cost more
// than its distance from that. So the unit may follow the data: it is a power of two that grows to
// hold each value, and all that is kept is rescaled with it, which leaves the capital as it was.
class Bettor {
 public:
  Bettor(Bounds bounds, Side side);

  // `bet` is on the present scale, and was chosen before `value` was seen.
  void add(double value, double bet) {
    if (is_open_) make_room_for(value, bet);
    const double unit = scale_.to_unit(sign_ * value);
    wagers.add(unit, bet);
    past.add(unit);
  }

  [[nodiscard]] double mean() const { return sign_ * scale_.from_unit(past.mean()); }
  [[nodiscard]] double length_to_unit(double length) const { return scale_.length_to_unit(length); }

  // Narrows `ends` to the means that the first `count` values have not rejected. For `guess`, see
  // Wagers::surviving_means.
  void solve(std::size_t count, double confidence, BettingOptions options, Bounds guess);
  [[nodiscard]] Interval interval(double estimate, double confidence, Guarantee guarantee) const;

  RunningMoments past;
  Wagers wagers;

 private:
  void make_room_for(double value, double& bet);

  bool is_open_;
  double sign_;               // Values that have only an upper bound are mirrored.
  double bound_, reach_ = 0;  // Of an open scale.
  UnitScale scale_;
  Bounds ends_{0, 1};
};

}  // namespace rqmc::detail
