#include <algorithm>
#include <cmath>
#include <rqmc/confidence_sequence.hpp>

#include "intervals/betting.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc {

struct ConfidenceSequence::State {
  State(Bounds limits, double chance, SequenceOptions tuning)
      : bounds(limits),
        bettor(limits, tuning.side),
        confidence(chance),
        log_inverse_tail(-std::log(detail::tail_probability(chance, tuning.side))),
        options(tuning) {}

  // Any bet that depends on the past alone keeps the guarantee.
  [[nodiscard]] double next_bet() const {
    const double precision = bettor.past.precision(), step = bettor.past.next_step();
    if (options.atol == 0 && options.rtol == 0) {
      return std::sqrt(2 * log_inverse_tail * precision / (step * std::log1p(step)));
    }
    const double whole = std::max(options.atol, options.rtol * std::abs(bettor.mean()));
    const double tolerance = std::max(whole - set_aside, whole / 10);
    const double bet = std::min(bettor.length_to_unit(tolerance), 1.0) * precision;
    if (options.horizon == 0) return bet;
    // A tolerance out of reach would give bets too timid for a good interval at the horizon.
    return std::max(
        bet, std::sqrt(2 * log_inverse_tail * precision / static_cast<double>(options.horizon)));
  }

  Bounds bounds;
  detail::Bettor bettor;
  double confidence;
  double log_inverse_tail;
  SequenceOptions options;
  double set_aside = 0;
  double mean = 0;
  std::size_t solved = 0;
};

ConfidenceSequence::ConfidenceSequence(Bounds bounds, double confidence, SequenceOptions options) {
  const detail::MaskedTraps masked;
  state_ = std::make_unique<State>(bounds, confidence, options);
  if (!(options.atol >= 0 && options.rtol >= 0 && std::isfinite(options.atol + options.rtol))) {
    detail::refuse("atol is ", options.atol, " and rtol is ", options.rtol,
                   "; give finite tolerances that are not negative");
  }
  state_->mean = detail::is_open(bounds) ? (std::isinf(bounds.low) ? bounds.high : bounds.low)
                                         : state_->bettor.mean();
}

ConfidenceSequence::ConfidenceSequence(ConfidenceSequence&&) noexcept = default;
ConfidenceSequence& ConfidenceSequence::operator=(ConfidenceSequence&&) noexcept = default;
ConfidenceSequence::~ConfidenceSequence() = default;

void ConfidenceSequence::update(Values values) {
  const detail::MaskedTraps masked;
  if (values.size == 0) return;
  State& state = *state_;
  detail::check_within(values, state.bounds);
  detail::check_unsorted(values);
  state.bettor.wagers.make_room(values.size);
  for (std::size_t i = 0; i < values.size; ++i) {
    state.bettor.add(values.data[i], state.next_bet());
    const double share = 1 / static_cast<double>(count());
    state.mean =
        count() == 1 ? values.data[i] : state.mean + (values.data[i] * share - state.mean * share);
  }
}

Interval ConfidenceSequence::interval() {
  const detail::MaskedTraps masked;
  State& state = *state_;
  const std::size_t used =
      count() - (count() < 2048 ? 0 : count() % detail::sequence_step(count()));
  if (used != state.solved) {
    state.bettor.solve(used, state.confidence, {state.options.side}, {0, 1});
    state.solved = used;
  }
  return state.bettor.interval(state.mean, state.confidence, Guarantee::anytime);
}

void detail::Access::set_aside(ConfidenceSequence& sequence, double width) {
  sequence.state_->set_aside = width;
}

std::size_t ConfidenceSequence::count() const noexcept { return state_->bettor.wagers.size(); }

}  // namespace rqmc
