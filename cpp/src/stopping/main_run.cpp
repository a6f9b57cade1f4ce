#include <cmath>

#include "stopping/stopping.hpp"

namespace rqmc::detail {
namespace {

Stop run_to_budget(Runner& runner, const Goal& goal) {
  const auto [n, replicates] = goal.split;
  Stop stop{n, runner.run({{0, replicates, 0, n}, goal.keep, goal.learned}, 0)};
  stop.take_intervals(goal, 1);
  return stop;
}

// Widened if the tail is long, and with its caveat.
Interval with_tail(Interval found, Values means, const Tail& tail, const Goal& goal) {
  if (found.guarantee != Guarantee::asymptotic) return found;
  const bool is_whole = found.estimate == 0 || std::abs(found.estimate - 1) < 1e-12;
  if (goal.are_shares && is_whole) found.caveat = Caveat::none;
  const double unseen = tail.unseen * goal.scale.common_weight;
  if (tail.is_long) found = widened_for_tail(found, means, found.confidence, goal.side, unseen);
  if (found.caveat == Caveat::none) found.caveat = tail.caveat;
  return found;
}

}  // namespace

void Stop::take_tails(const Goal& goal) {
  if (goal.view) view = goal.view(summary, n);
  tails.clear();
  for (std::size_t output = 0; output < reported().outputs; ++output) {
    const bool is_known = view && view->tails.count(output) != 0;
    tails.push_back(goal.judged(is_known ? view->tails[output] : tail_of(reported(), output, n)));
  }
}

void Stop::take_intervals(const Goal& goal, std::size_t looks) {
  take_tails(goal);
  goal.check_outputs(tails.size());
  if (goal.own_method) {
    intervals = goal.own_method(reported(), n);
    return;
  }
  const double confidence = goal.confidence_among(tails.size(), looks);
  intervals.clear();
  for (std::size_t output = 0; output < tails.size(); ++output) {
    const Numbers means = means_of(reported(), output, n, goal.scale);
    const Interval found =
        with_tail(goal.interval_of(means, output, confidence), means, tails[output], goal);
    intervals.push_back(goal.finished(found, output, n * means.size()));
  }
}

Stop run_main(Runner& runner, const Goal& goal) {
  const auto to_tolerance = needs_bounds(goal.method) ? add_replicates : double_n;
  Stop stop = (goal.tolerances.empty() ? run_to_budget : to_tolerance)(runner, goal);
  for (Interval& found : stop.intervals) found.confidence = goal.confidence;
  return stop;
}

}  // namespace rqmc::detail
