// A run cannot doubt a tail that it never touched, such as a huge loss of probability 1e-6. So f is
// also evaluated at a few points whose normal scores are far too wide (scaled-sigma sampling).
#pragma once

#include "proposal/pooled_sample.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {

// How many points it has, beside a run with this budget left; 0 if they would be too few to tell.
u64 wide_probe_size(u64 budget);

// The mean that a probe finds beyond a run's values is rough. If it is so many half widths and is
// not repaired, it opens that end. Less is added to the end.
constexpr double unseen_to_open = 4;

// The values of a probe that lie beyond all those of a run, with their sign taken out.
struct UnseenTail {
  Numbers values{};   // In falling order, and last the run's farthest. Empty where f seems to end.
  Numbers chances{};  // About how likely f is to reach each but the last.

  // About what they add to the mean. Without the few farthest, which vary most, it errs low.
  [[nodiscard]] double mean(std::size_t skipped = 0) const;
  // The value up to which they add no more than this.
  [[nodiscard]] double reach_of(double mean) const;
};

class WideProbe {
 public:
  WideProbe() = default;
  // Evaluates f. It may fail at these points, which then count for nothing.
  WideProbe(const Source& source, u64 size, bool has_logs);

  [[nodiscard]] bool was_run() const { return !scores_.empty(); }
  // As rounding_in gives it for f's first output.
  [[nodiscard]] double rounding() const { return was_run() ? rounding_in(values_[0]) : 0; }
  // On one side of one output, and on the scale of the summary. `sign` is 1 or -1.
  [[nodiscard]] UnseenTail beyond(const Summary& run, std::size_t output, double sign) const;
  // The same from the farthest values that a run of so many `points` has `seen`.
  [[nodiscard]] UnseenTail beyond(Numbers seen, u64 points, std::size_t output, double sign,
                                  double exponent = 0) const;
  // With the excess of these outputs beyond their windows.
  [[nodiscard]] KnownStage as_stage(const std::vector<Window>& windows) const;

 private:
  Numbers scores_;
  std::vector<Numbers> values_;  // Of each output, with the measure's weight.
  bool has_logs_ = false;
};

}  // namespace rqmc::detail
