// The betting and empirical Bernstein intervals of Waudby-Smith and Ramdas (2024).
#include "intervals/betting.hpp"

#include <cmath>
#include <utility>

#include "intervals/root.hpp"
#include "support/threads.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

void check_bettable(Values values, Bounds bounds, double truncation) {
  // Closer to 1, a run of losses would underflow.
  if (!(truncation >= 1e-9 && truncation <= 1 - 1e-9)) {
    refuse("truncation is ", truncation,
           "; give a fraction strictly between 0 and 1, such as 0.75");
  }
  check_values(values, 1);
  check_within(values, bounds);
  check_unsorted(values);
}

Interval interval_between(Bounds ends, const UnitScale& scale, double estimate, double confidence,
                          Guarantee guarantee) {
  const Bounds span =
      scale.from_unit({std::min(ends.low, ends.high), std::max(ends.low, ends.high)});
  return {span.low,   span.high, estimate,
          confidence, guarantee, ends.low > ends.high ? Caveat::crossed : Caveat::none};
}

}  // namespace

void Wagers::make_room(std::size_t count) {
  const std::size_t room = ceil_divide(size_ + count, bet_block) * bet_block;
  values_.resize(room);
  bets_.resize(room);
}

void Wagers::rescale(double factor) {
  for (std::size_t at = 0; at < ceil_divide(size_, bet_block) * bet_block; ++at) {
    values_[at] *= factor;
    bets_[at] /= factor;
  }
}

double Wagers::log_peak(std::size_t count, double mean, double sign, double truncation) const {
  constexpr std::size_t between_polls = bet_block << 12;
  constexpr double largest_bet = 0x1p30;  // A run of 32 wins still fits in a double.
  const double worst_loss = sign > 0 ? mean : 1 - mean;
  const Wager wager{mean, truncation / std::max(worst_loss, truncation / largest_bet), sign};
  LogCapital capital{0, 0};
  for (std::size_t first = 0; first < count; first += between_polls) {
    kernels().play(&values_[first], &bets_[first], std::min(between_polls, count - first), wager,
                   capital);
    if (count > between_polls / 64) poll_interrupt();
  }
  return capital.peak;
}

Bounds Wagers::surviving_means(std::size_t count, double confidence, const BettingOptions& options,
                               Bounds guess) const {
  // Each factor of the capital is monotone in the mean, so each end is the only root.
  const auto end = [&](double sign, double share, double outside, double inside) {
    const double threshold = -std::log((1 - confidence) * share);
    const auto excess = [&](double mean) {
      return log_peak(count, mean, sign, options.truncation) - threshold;
    };
    const double outermost = sign > 0 ? 0 : 1, innermost = 1 - outermost;
    Probe rejected{outside, excess(outside)}, kept{inside, excess(inside)};
    if (rejected.value <= 0) {
      kept = rejected;
      rejected = {outermost, excess(outermost)};
      if (rejected.value <= 0) return outermost;
    } else if (kept.value > 0) {
      rejected = kept;
      kept = {innermost, -threshold};
    }
    // The margin covers the rounding of the capital.
    return positive_side_of_root(excess, rejected, kept, 0x1p-50) - sign * 0x1p-48;
  };
  const bool both = options.side == Side::two_sided;
  const double low = std::clamp(guess.low, 0.0, 1.0), high = std::clamp(guess.high, 0.0, 1.0);
  const double middle = (low + high) / 2;
  return {options.side == Side::upper ? 0 : end(1, both ? options.hedge : 1, low, middle),
          options.side == Side::lower ? 1 : end(-1, both ? 1 - options.hedge : 1, high, middle)};
}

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

Interval empirical_bernstein_interval(Values values, Bounds bounds, double confidence, Side side,
                                      double truncation) {
  const double log_inverse_tail = -std::log(tail_probability(confidence, side));
  check_bettable(values, bounds, truncation);
  const UnitScale scale(bounds);
  const double stake = 2 * log_inverse_tail / static_cast<double>(values.size);
  RunningMoments past;
  Bounds ends{0, 1};
  double weights = 0, weighted = 0, penalty = log_inverse_tail;
  for (std::size_t i = 0; i < values.size; ++i) {
    const double value = scale.to_unit(values.data[i]), gap = value - past.mean();
    const double weight = std::min(std::sqrt(stake * past.precision()), truncation);
    weights += weight;
    weighted += weight * value;
    penalty -= gap * gap * (std::log1p(-weight) + weight);
    if (side != Side::upper) ends.low = std::max(ends.low, (weighted - penalty) / weights);
    if (side != Side::lower) ends.high = std::min(ends.high, (weighted + penalty) / weights);
    past.add(value);
    if (i % (1U << 20) == 0) poll_interrupt();
  }
  return interval_between(ends, scale, mean_and_deviation(values).mean, confidence,
                          Guarantee::finite_sample);
}

}  // namespace rqmc::detail

rqmc::Interval rqmc::betting_interval(Values values, Bounds bounds, double confidence,
                                      BettingOptions options) {
  const detail::MaskedTraps masked;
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
