#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <rqmc/intervals.hpp>

namespace rqmc {

namespace detail {
struct Access;
}

/// Tunes the bets of a ConfidenceSequence. The guarantee holds whatever is set here.
struct SequenceOptions {
  Side side = Side::two_sided;
  double atol = 0;  ///< Aim to reach a half width of max(atol, rtol * |mean|) soonest.
  double rtol = 0;
  std::uint64_t horizon = 0;  ///< With a tolerance: the most values there can be, if known.
};

/// Betting intervals that hold all at once, so one may look after every value and stop at will.
class ConfidenceSequence {
 public:
  explicit ConfidenceSequence(Bounds bounds, double confidence = 0.95,
                              SequenceOptions options = {});
  ConfidenceSequence(ConfidenceSequence&&) noexcept;
  ConfidenceSequence& operator=(ConfidenceSequence&&) noexcept;
  ~ConfidenceSequence();

  /// Adds values in the order of their arrival. If it throws, none was added.
  void update(Values values);
  void update(double value) { update(Values(&value, 1)); }

  /// The current interval, which never widens. Past 2,048 values it may lag by up to one value in
  /// 64, which keeps the total work linear however often it is called.
  Interval interval();

  /// The number of values so far.
  [[nodiscard]] std::size_t count() const noexcept;

 private:
  friend struct detail::Access;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rqmc
