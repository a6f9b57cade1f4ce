// What is added to an interval that its own values put in doubt.
#include <algorithm>
#include <cmath>

#include "intervals/values.hpp"
#include "stopping/stopping.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

// Replicates that take only two values count the points in one cell of a step. Student's interval
// is too narrow for such a count, and Clopper and Pearson's is not.
Interval widened_for_two_values(Interval found, Values means, Side side) {
  constexpr std::size_t fewest_to_tie = 4;
  const double* end = means.data + means.size;
  const auto [least, most] = std::minmax_element(means.data, end);
  const auto is_end = [low = *least, high = *most](double x) { return x == low || x == high; };
  if (means.size < fewest_to_tie || *least == *most || !std::all_of(means.data, end, is_end))
    return found;
  const Interval exact = gaffke_interval(means, {*least, *most}, found.confidence, side);
  found.low = std::min(found.low, exact.low);
  found.high = std::max(found.high, exact.high);
  return found;
}

// About how far a mean moves when the inputs move by their own spread.
double spread_of(double mean, const Summary& summary, std::size_t output, u64 n, const Goal& goal) {
  constexpr double usual_distance = 4;  // Of an event, in normal scores.
  if (goal.input_rounding == 0) return 0;
  if (goal.reading.event) return usual_distance * std::min(std::abs(mean), std::abs(1 - mean));
  const double weight = goal.scale.common_weight;
  // Under a surrogate the values no longer show f's own deviation, but its bounds limit that.
  if (goal.learned && !goal.scale.mean_bounds.empty()) {
    const auto [low, high] = for_output(goal.scale.mean_bounds, output);
    const double most = std::sqrt(std::abs((mean - low * weight) * (high * weight - mean)));
    if (std::isfinite(most)) return most;
  }
  const double size = root_mean_square(summary, output, n) * weight;
  const double deviation = std::sqrt(std::abs((size - mean) * (size + mean)));
  if (!std::isfinite(deviation)) return std::abs(mean);
  return goal.learned ? std::max(deviation, std::abs(mean)) : deviation;
}

}  // namespace

Interval with_tail(Interval found, Values means, const Tail& tail, const Goal& goal) {
  if (found.guarantee != Guarantee::asymptotic) return found;
  const bool is_whole = found.estimate == 0 || std::abs(found.estimate - 1) < 1e-12;
  if (goal.are_shares && is_whole) found.caveat = Caveat::none;
  const double unseen = tail.unseen * goal.scale.common_weight;
  if (tail.is_long) found = widened_for_tail(found, means, found.confidence, goal.side, unseen);
  if (goal.widens_for_doubts) found = widened_for_two_values(found, means, goal.side);
  if (found.caveat == Caveat::none) found.caveat = tail.caveat;
  return found;
}

double unseen_share(double confidence, Side side, u64 points) {
  return -std::log(tail_probability(confidence, side)) / static_cast<double>(points);
}

Interval opened(Interval found, Sides sides) {
  if (sides.low) found.low = -infinity;
  if (sides.high) found.high = infinity;
  return found;
}

Interval widened_for_doubt(Interval found, const Tail& tail, u64 points, const Goal& goal) {
  if (found.caveat == Caveat::zero_width) {
    // If a cell of a step had fallen the other way in more of the replicates, one would show it.
    const double seen = (tail.below + tail.above) * 2 * goal.scale.common_weight;
    // A constant may be an event that always happened, and then falls to 0 if it does not.
    const double range = std::max(seen, tail.is_constant ? std::abs(found.estimate) : 0);
    if (range == 0) return opened(found, {true, true});
    const double margin = range * unseen_share(found.confidence, goal.side, points);
    return within_mean_bounds(found, {-infinity, infinity}, margin);
  }
  if (tail.caveat == Caveat::few_points && tail.is_capped) {
    // A count of k events has a mean of at most about k + 2 sqrt(k) + 4, at 95%.
    const double share = unseen_share(found.confidence, goal.side, points);
    const double margin =
        2 * goal.scale.common_weight *
        (share + std::sqrt(share * tail.carrying_points / static_cast<double>(points)));
    found.low = std::min(found.low, found.estimate - margin * tail.below);
    found.high = std::max(found.high, found.estimate + margin * tail.above);
    return found;
  }
  const bool is_bounded = tail.caveat == Caveat::none || tail.is_allowed_for();
  return is_bounded ? found : opened(found, tail.sides());
}

void widen_for_doubts(Stop& stop, const Goal& goal) {
  if (!goal.widens_for_doubts || needs_bounds(goal.method)) return;
  const u64 points = stop.n * stop.summary.replicates();
  double widest = 0;
  for (const Tail& tail : stop.tails) widest = std::max(widest, tail.below + tail.above);
  for (std::size_t output = 0; output < stop.intervals.size(); ++output) {
    Tail tail = stop.tails[output];
    // An output that was always 0 has no scale but that of the others. Logarithms have each their
    // own.
    if (tail.is_constant && stop.intervals[output].estimate == 0 && !goal.reading.has_logs)
      tail.above = widest;
    if (is_heavy_by_chance(tail, stop.tails, points)) tail.caveat = Caveat::none;
    Interval& found = stop.intervals[output];
    found = within_mean_bounds(widened_for_doubt(found, tail, points, goal), goal.scale, output);
  }
}

double Goal::rounding_seen(const Summary& summary) const {
  double found = std::max(rounding, rounding_of_type ? rounding_of_type() : 0);
  bool is_indicator = !summary.extremes.by_output.empty();  // Which any type holds exactly.
  // Without weights or logarithms, the extremes are f's own values.
  constexpr std::size_t most_looked_at = 16;
  const auto& kept = summary.extremes.by_output;
  for (std::size_t output = 0; output < std::min(kept.size(), most_looked_at); ++output) {
    Numbers values;
    for (const Extreme& extreme : kept[output]) values.push_back(extreme.value);
    is_indicator &=
        std::all_of(values.begin(), values.end(), [](double x) { return x == 0 || x == 1; });
    found = std::max(found, rounding_in(values));
  }
  return is_indicator ? 0 : found;
}

void Stop::allow_for_rounding(const Summary& of_f, const Summary& shown, const Goal& goal) {
  const double rounding = goal.reading.event ? goal.rounding : goal.rounding_seen(of_f);
  is_at_rounding = false;
  roundings.assign(intervals.size(), 0);
  for (std::size_t output = 0; output < intervals.size() && rounding + goal.input_rounding > 0;
       ++output) {
    Interval& found = intervals[output];
    double size = std::abs(found.estimate);
    if (!shown.exponents.empty()) {
      size *= 1 + std::abs(shown.exponents[output]) * std::log(2);  // That of the logarithms.
    } else if (!goal.reading.event) {
      const double typical = root_mean_square(shown, output, n) * goal.scale.common_weight;
      if (std::isfinite(typical)) size = std::max(size, typical);
    }
    // Rounding errors need not cancel, so they can bias a mean by this much.
    const double margin = roundings[output] =
        rounding * size + goal.input_rounding * spread_of(found.estimate, shown, output, n, goal);
    if (!goal.widens_for_doubts) continue;
    const Interval alone{
        found.estimate - margin, found.estimate + margin, found.estimate, 0, {}, {}};
    is_at_rounding |= !goal.tolerances.empty() && found.width() < margin &&
                      rqmc::excess(alone, for_output(goal.tolerances, output), goal.side) > 0.5;
    found = within_mean_bounds(within_mean_bounds(found, {-infinity, infinity}, margin), goal.scale,
                               output);
  }
}

}  // namespace rqmc::detail
