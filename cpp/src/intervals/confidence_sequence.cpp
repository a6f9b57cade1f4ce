#include <algorithm>
#include <cmath>
#include <rqmc/confidence_sequence.hpp>

#include "intervals/wagers.hpp"
#include "support/access.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc {

struct ConfidenceSequence::State {
  State(Bounds limits, double chance, SequenceOptions tuning)
      : bounds(limits),
        scale(limits),
        confidence(chance),
        log_inverse_tail(-std::log(detail::tail_probability(chance, tuning.side))),
        options(tuning) {}

  // Any bet that depends on the past alone keeps the guarantee.
  [[nodiscard]] double next_bet() const {
    const double precision = past.precision(), step = past.next_step();
    if (options.atol == 0 && options.rtol == 0) {
      return std::sqrt(2 * log_inverse_tail * precision / (step * std::log1p(step)));
    }
    const double whole =
        std::max(options.atol, options.rtol * std::abs(scale.from_unit(past.mean())));
    const double tolerance = std::max(whole - set_aside, whole / 10);
    const double bet = std::min(scale.length_to_unit(tolerance), 1.0) * precision;
    if (options.horizon == 0) return bet;
    // A tolerance out of reach would give bets too timid for a good interval at the horizon.
    return std::max(
        bet, std::sqrt(2 * log_inverse_tail * precision / static_cast<double>(options.horizon)));
  }

  Bounds bounds;
  detail::UnitScale scale;
  double confidence;
  double log_inverse_tail;
  SequenceOptions options;
  detail::RunningMoments past;
  detail::Wagers wagers;
  double set_aside = 0;
  double mean = 0;
  std::size_t solved = 0;
  Bounds ends{0, 1};
};

ConfidenceSequence::ConfidenceSequence(Bounds bounds, double confidence, SequenceOptions options)
    : state_(std::make_unique<State>(bounds, confidence, options)) {
  if (!(options.atol >= 0 && options.rtol >= 0 && std::isfinite(options.atol + options.rtol))) {
    detail::refuse("atol is ", options.atol, " and rtol is ", options.rtol,
                   "; give finite tolerances that are not negative");
  }
  state_->mean = state_->scale.from_unit(0.5);
}

ConfidenceSequence::ConfidenceSequence(ConfidenceSequence&&) noexcept = default;
ConfidenceSequence& ConfidenceSequence::operator=(ConfidenceSequence&&) noexcept = default;
ConfidenceSequence::~ConfidenceSequence() = default;

void ConfidenceSequence::update(Values values) {
  if (values.size == 0) return;
  State& state = *state_;
  detail::check_within(values, state.bounds);
  detail::check_unsorted(values);
  state.wagers.make_room(values.size);
  for (std::size_t i = 0; i < values.size; ++i) {
    const double value = state.scale.to_unit(values.data[i]);
    state.wagers.add(value, state.next_bet());
    state.past.add(value);
    const double share = 1 / static_cast<double>(count());
    state.mean =
        count() == 1 ? values.data[i] : state.mean + (values.data[i] * share - state.mean * share);
  }
}

Interval ConfidenceSequence::interval() {
  State& state = *state_;
  const std::size_t used =
      count() - (count() < 2048 ? 0 : count() % detail::sequence_step(count()));
  if (used != state.solved) {
    const Bounds ends =
        state.wagers.surviving_means(used, state.confidence, {state.options.side}, {0, 1});
    state.ends = {std::max(state.ends.low, ends.low), std::min(state.ends.high, ends.high)};
    state.solved = used;
  }
  return interval_between(state.ends, state.scale, state.mean, state.confidence,
                          Guarantee::anytime);
}

void detail::Access::set_aside(ConfidenceSequence& sequence, double width) {
  sequence.state_->set_aside = width;
}

std::size_t ConfidenceSequence::count() const noexcept { return state_->wagers.size(); }

}  // namespace rqmc
