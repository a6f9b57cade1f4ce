#include "intervals/wagers.hpp"

#include <algorithm>
#include <cmath>

#include "intervals/root.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {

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

}  // namespace rqmc::detail
