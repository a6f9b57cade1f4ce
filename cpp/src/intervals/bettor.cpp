#include "intervals/bettor.hpp"

#include <cmath>
#include <utility>

#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {

Bettor::Bettor(Bounds bounds, Side side)
    : is_open_(is_open(bounds)),
      sign_(std::isinf(bounds.low) ? -1 : 1),
      bound_(sign_ < 0 ? -bounds.high : bounds.low),
      scale_(is_open_ ? Bounds{bound_, all_finite.high} : bounds) {
  check_side(bounds, side);
}

void Bettor::make_room_for(double value, double& bet) {
  if (reach_ == 0) bet = 0;  // Nothing shows the scale until a value leaves the bound.
  const double distance = sign_ * value - bound_;
  if (distance <= reach_) return;
  int exponent = 0;
  std::frexp(std::min(distance, all_finite.high), &exponent);
  const double reach = std::ldexp(1.0, std::max(exponent + 1, -900));
  const Bounds wider{bound_, std::min(bound_ + reach, all_finite.high)};
  const UnitScale scale(wider);
  if (reach_ > 0) {
    const double factor = std::max(scale.length_to_unit(1) / scale_.length_to_unit(1), 0x1p-500);
    wagers.rescale(factor);
    past.rescale(factor);
    ends_.low *= factor;
    bet /= factor;
  }
  scale_ = scale;
  reach_ = wider.high - bound_;
}

void Bettor::solve(std::size_t count, double confidence, BettingOptions options, Bounds guess) {
  if (is_open_) options.side = Side::lower;
  const Bounds found = wagers.surviving_means(count, confidence, options, guess);
  ends_ = {std::max(ends_.low, found.low), std::min(ends_.high, found.high)};
}

Interval Bettor::interval(double estimate, double confidence, Guarantee guarantee) const {
  Interval found = interval_between(ends_, scale_, estimate, confidence, guarantee);
  if (is_open_) found.high = infinity;
  if (sign_ < 0) found.low = -std::exchange(found.high, -found.low);
  return found;
}

}  // namespace rqmc::detail

rqmc::Interval rqmc::betting_interval(Values values, Bounds bounds, double confidence,
                                      BettingOptions options) {
  const double log_inverse_tail = -std::log(detail::tail_probability(confidence, options.side));
  if (!(options.hedge > 0 && options.hedge < 1)) {
    detail::refuse("hedge is ", options.hedge,
                   "; give a fraction strictly between 0 and 1, such as 0.5");
  }
  detail::check_bettable(values, bounds, options.truncation);

  detail::Bettor bettor(bounds, options.side);
  const detail::RunningMoments& past = bettor.past;
  const double stake = 2 * log_inverse_tail / static_cast<double>(values.size);
  bettor.wagers.make_room(values.size);
  for (std::size_t i = 0; i < values.size; ++i) {
    bettor.add(values.data[i], std::sqrt(stake * past.precision()));
    if (i % (1U << 20) == 0) detail::poll_interrupt();
  }
  const double reach = 2 * std::sqrt(stake / past.precision()) + stake;
  bettor.solve(values.size, confidence, options, {past.mean() - reach, past.mean() + reach});
  return bettor.interval(detail::mean_and_deviation(values).mean, confidence,
                         Guarantee::finite_sample);
}
