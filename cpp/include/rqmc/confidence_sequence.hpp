#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <rqmc/intervals.hpp>

namespace rqmc {

namespace detail {
struct Access;
}

/// Tunes the bets of a ConfidenceSequence. The intervals are valid for any settings.
struct SequenceOptions {
  Side side = Side::two_sided;
  double atol = 0;  ///< Aim to reach a half width of max(atol, rtol * |mean|) soonest.
  double rtol = 0;
  std::uint64_t horizon = 0;  ///< With a tolerance: the most values there can be, if known.
};

/// Betting intervals that are valid simultaneously, so one may stop after looking at any of them.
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

  /// The current interval, which never widens. Beyond 2,048 values it may leave out up to the
  /// latest 1/64 of them, which keeps the total time linear however often it is called.
  Interval interval();

  /// The number of values so far.
  [[nodiscard]] std::size_t count() const noexcept;

 private:
  friend struct detail::Access;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rqmc
