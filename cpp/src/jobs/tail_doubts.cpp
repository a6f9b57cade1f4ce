#include "jobs/tail_doubts.hpp"

#include "intervals/values.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t beyond_threshold = 192;  // Of the plain run's values.
// Of the mean that a probe finds beyond a run's values, in half widths.
constexpr double unseen_to_repair = 1, slight_unseen = 0.02;
constexpr double left_unseen = 0.2;  // What a repair may leave to the plain run.

// Where the tail on one side begins, on the scale of the summary. `sign` is 1 or -1.
double threshold_for(const Summary& summary, std::size_t output, const Tail& tail,
                     double half_width, const WideProbe& probe, double sign) {
  // If only the probe has a doubt, the ordinary tail would distract the pilot from what it found.
  const UnseenTail unseen = probe.beyond(summary, output, sign);
  const bool is_ordinary = tail.caveat == Caveat::none && !tail.has_outlier && !tail.is_long;
  if (is_ordinary && !unseen.values.empty())
    return sign * unseen.reach_of(left_unseen * half_width);
  Numbers values;
  for (const Extreme& each : summary.extremes.by_output[output])
    values.push_back(sign * each.value);
  std::sort(values.begin(), values.end(), std::greater<>());
  // Only half of the extremes are on this side.
  return sign * values[std::min(beyond_threshold, values.size() * 3 / 8)];
}

}  // namespace

TailDoubts::TailDoubts(const Stop& stop, const Goal& goal, const WideProbe& probe)
    : weight_(goal.scale.common_weight), has_logs_(goal.reading.has_logs) {
  const Summary& summary = stop.summary;
  for (std::size_t output = 0; output < summary.outputs; ++output) {
    const Tail tail = stop.view ? tail_of(summary, output, stop.n) : stop.tails[output];
    const Numbers means = means_of(summary, output, stop.n, {});
    const double floor = 2 * (tail.below + tail.above) / static_cast<double>(stop.n * means.size());
    const double half_width = student_interval(means).width() / 2;
    const Bounds beyond{probe.beyond(summary, output, -1).mean(),
                        probe.beyond(summary, output, 1).mean()};
    of_f_.push_back({tail, half_width > 0 ? half_width : floor, beyond});
  }
  for (std::size_t k = 0; k < stop.intervals.size(); ++k) {
    const Interval& found = stop.intervals[k];
    const double reach = std::min(found.high - found.estimate, found.estimate - found.low);
    double& own = of_f_[stop.view ? stop.view->targets[k] : k].half_width;
    if (stop.view && reach > 0) own = std::min(own, reach / weight_);
    half_widths_.push_back(own);
  }
  if (stop.view && !may_gain_under_controls(stop, *stop.view)) return;

  const auto is_constant = [](const Look& look) { return look.tail.is_constant; };
  const bool is_all_constant = std::all_of(of_f_.begin(), of_f_.end(), is_constant);
  for (std::size_t output = 0; output < of_f_.size(); ++output) {
    const Look& look = of_f_[output];
    // Values whose logarithms are given end at 0.
    const auto [low, high] = is_all_constant ? Sides{true, true} : doubted_sides(stop, look);
    const bool is_low = low && !has_logs_;
    if (!(is_low || high) || windows_.size() == most_learned_outputs) continue;
    Bounds bounds = all_finite;
    if (is_low) bounds.low = threshold_for(summary, output, look.tail, look.half_width, probe, -1);
    if (high) bounds.high = threshold_for(summary, output, look.tail, look.half_width, probe, 1);
    windows_.push_back({output, bounds});
  }
}

Sides TailDoubts::doubted_sides(const Stop& stop, const Look& look) const {
  const bool is_chance =
      !stop.view && is_heavy_by_chance(look.tail, stop.tails, stop.summary.extremes.points);
  const bool is_alone = of_f_.size() <= most_learned_outputs;  // Among many, one has an outlier.
  Sides sides;
  if ((look.tail.caveat != Caveat::none && !is_chance) || (look.tail.has_outlier && is_alone))
    sides = look.tail.sides();
  sides.low |= look.unseen.low > unseen_to_repair * look.half_width;
  sides.high |= look.unseen.high > unseen_to_repair * look.half_width;
  if (!(sides.low || sides.high)) return sides;
  // Once the output is to be repaired, a second side costs little.
  const double slight = slight_unseen * look.half_width;
  return {sides.low || look.unseen.low > slight, sides.high || look.unseen.high > slight};
}

// A control takes away its share of what is unseen on each side, and may leave either sign.
Bounds TailDoubts::left_by_controls(const Stop& stop, std::size_t k) const {
  if (!stop.view) return of_f_[k].unseen;
  const View& view = *stop.view;
  auto [low, high] = of_f_[view.targets[k]].unseen;
  for (std::size_t c = 0; c < view.controls.size(); ++c) {
    const double slope = view.slopes[c][k];
    const Bounds& own = of_f_[view.controls[c]].unseen;
    if (slope == 0) continue;
    low -= std::abs(slope) * (slope > 0 ? own.low : own.high);
    high -= std::abs(slope) * (slope > 0 ? own.high : own.low);
  }
  return {low, high};
}

Bounds TailDoubts::unseen_in_reported(const Stop& stop, std::size_t k) const {
  const auto [low, high] = left_by_controls(stop, k);
  if (std::isnan(low) || std::isnan(high)) return {infinity, infinity};
  return {std::max(low, 0.0) + std::max(-high, 0.0), std::max(high, 0.0) + std::max(-low, 0.0)};
}

// Where f follows its controls exactly, the doubt is about the few points at which it does not.
// Those need not lie in a tail, and the noise of a repair would hide them, unless the probe has
// found them there.
bool TailDoubts::may_gain_under_controls(const Stop& stop, const View& view) const {
  bool has_doubt = false;
  for (std::size_t k = 0; k < stop.intervals.size(); ++k) {
    if (view.vouches_for(k)) continue;
    const Tail& own = of_f_[view.targets[k]].tail;
    const bool is_flat = stop.intervals[k].caveat == Caveat::zero_width;
    const auto [low, high] = left_by_controls(stop, k);
    const Bounds& whole = of_f_[view.targets[k]].unseen;
    const double least = unseen_to_repair * half_widths_[k];
    // Whether the controls neither take away nor bring much of what is unseen on one side.
    const auto is_own = [least](double left, double all) {
      constexpr double most_change = 0.25;
      return left > least && std::abs(left - all) < most_change * all;
    };
    const bool is_exact = stop.tails[k].caveat == exact_fit || (is_flat && !own.is_constant);
    const bool lies_in_tail = own.caveat == Caveat::few_points || own.has_outlier;
    if (is_exact && !lies_in_tail && !is_own(low, whole.low) && !is_own(high, whole.high))
      return false;
    has_doubt |= own.caveat != Caveat::none || own.has_outlier || own.is_constant ||
                 std::max(std::abs(low), std::abs(high)) > least;
  }
  return has_doubt;
}

void TailDoubts::add_unseen(Stop& stop) const {
  for (std::size_t k = 0; k < stop.intervals.size(); ++k) {
    const auto [low, high] = unseen_in_reported(stop, k);
    stop.intervals[k].low -= low * weight_;
    stop.intervals[k].high += high * weight_;
  }
}

std::vector<std::size_t> TailDoubts::open_for_unseen(Stop& stop) const {
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < stop.intervals.size(); ++k) {
    if (stop.view && stop.view->vouches_for(k)) continue;
    const auto [low, high] = unseen_in_reported(stop, k);
    const double most = unseen_to_open * half_widths_[k];
    const Sides open{low > most && !has_logs_, high > most};
    stop.intervals[k] = opened(stop.intervals[k], open);
    if (open.low || open.high) places.push_back(k);
  }
  return places;
}

}  // namespace rqmc::detail
