#include <algorithm>
#include <cmath>
#include <rqmc/tolerance.hpp>
#include <utility>

#include "intervals/betting.hpp"
#include "intervals/values.hpp"
#include "stopping/stopping.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

Interval spanning(Interval lower, const Interval& upper) {
  lower.high = upper.high;
  lower.estimate = lower.estimate / 2 + upper.estimate / 2;
  return lower;
}

Interval at_estimate(Interval interval) {
  interval.low = interval.high = interval.estimate;
  return interval;
}

double half_width(const Interval& interval, Side side) { return excess(interval, {1, 0}, side); }

}  // namespace

double Goal::confidence_among(std::size_t outputs, std::size_t looks) const {
  return confidence_of_each(confidence, looks * (simultaneous ? outputs : parts ? parts() : 1));
}

Tail Goal::judged(Tail tail) const {
  // A likelihood is bounded, so the weights' tail ends. While it holds little, it can be allowed
  // for.
  constexpr double slight_share = 0.02;
  if (is_posterior && tail.unseen_share < slight_share) tail.most_shape = 1;
  const bool is_allowed_for = tail.is_allowed_for() && (has_bounded_weights || widens_for_doubts);
  // Bounded weights have a variance, so a power law can only describe them for a while.
  if (is_allowed_for && has_bounded_weights) tail.caveat = Caveat::none;
  tail.is_long = is_allowed_for || (tail.is_long && widens_for_tails);
  return tail;
}

Interval Goal::interval_of(Values means, std::size_t output, double level) const {
  const Bounds bounds = bounds_of(scale, output).value_or(all_finite);
  check_within(means, bounds);
  switch (method) {
    case Method::student:
      return student_interval(means, level, side);
    case Method::hall:
      return hall_interval(means, level, side);
    case Method::betting:
      return betting_interval(means, bounds, level, {side});
    default:
      return gaffke_interval(means, bounds, level, side);
  }
}

Interval Goal::finished(Interval interval, std::size_t output, u64 evaluations) const {
  interval = within_mean_bounds(interval, scale, output);
  return adjust ? adjust(interval, evaluations) : interval;
}

double Goal::look_at(const std::vector<Interval>& intervals) const {
  const std::size_t apart = reading.first_upper(intervals.size());
  double most = 0;
  Interval furthest = intervals[0];
  for (std::size_t output = 0; output + apart < intervals.size(); ++output) {
    const Interval own = spanning(intervals[output], intervals[output + apart]);
    const double own_excess = excess(own, for_output(tolerances, output), side);
    if (own_excess < most) continue;
    most = own_excess;
    furthest = own;
  }
  if (on_look) on_look(half_width(furthest, side), furthest.estimate);
  return most;
}

bool Goal::is_out_of_reach(const std::vector<Interval>& intervals) const {
  const std::size_t apart = reading.first_upper(intervals.size());
  for (std::size_t output = 0; output < apart; ++output) {
    const Interval &lower = intervals[output], &upper = intervals[output + apart];
    const Interval gap = spanning(at_estimate(lower), at_estimate(upper));
    // With a tenth of the tolerance left for the noise, a run would take 100 times as long.
    if (excess(gap, for_output(tolerances, output), side) > 0.9 &&
        half_width(spanning(lower, upper), side) <= 1.25 * half_width(gap, side)) {
      return true;
    }
  }
  return false;
}

void make_room(Goal& goal, u64 evaluations) {
  auto& [n, replicates] = goal.split;
  const u64 whole = std::exchange(goal.budget, goal.budget - evaluations);
  if (replicates == 0) return;
  const u64 largest_n = goal.tolerances.empty()
                            ? n
                            : floor_power_of_two(std::min(whole / replicates, goal.max_points));
  replicates = std::min(replicates, goal.budget / largest_n);
}

void Goal::check_outputs(std::size_t outputs) const {
  const auto check = [&](const char* name, std::size_t given) {
    if (given <= 1 || given == outputs) return;
    refuse(name, " is given for ", given, " outputs but there are ", outputs,
           "; give one for all, or one for each");
  };
  check("bounds", scale.bounds.size());
  check("atol or rtol", tolerances.size());
}

}  // namespace rqmc::detail

double rqmc::excess(const Interval& interval, Tolerance tolerance, Side side) {
  const detail::MaskedTraps masked;
  const double low = side == Side::upper ? interval.estimate : interval.low;
  const double high = side == Side::lower ? interval.estimate : interval.high;
  const double half_width = std::max(high - low, 0.0) / (side == Side::two_sided ? 2 : 1);
  const double allowed = std::max(tolerance.atol, tolerance.rtol * std::max({low, -high, 0.0}));
  return allowed > 0 ? half_width / allowed : detail::infinity;
}

std::uint64_t rqmc::next_look(std::uint64_t count, double excess) {
  const detail::MaskedTraps masked;
  // A half width falls no faster than 1 / count, so no earlier look could stop the run. Growing by
  // 1/32 at least bounds the number of looks, and by 4 at most the cost of a wild early interval.
  const double growth = std::clamp(excess, 1 + 1.0 / 32, 4.0);
  const auto wanted = static_cast<std::uint64_t>(std::ceil(static_cast<double>(count) * growth));
  const std::uint64_t step = detail::sequence_step(wanted);
  return detail::ceil_divide(wanted, step) * step;
}
