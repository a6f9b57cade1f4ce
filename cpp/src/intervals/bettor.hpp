#pragma once

#include "intervals/wagers.hpp"

namespace rqmc::detail {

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
