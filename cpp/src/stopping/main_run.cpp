#include <cmath>
#include <tuple>
#include <utility>

#include "stopping/stopping.hpp"

namespace rqmc::detail {
namespace {

Stop run_to_budget(Runner& runner, const Goal& goal) {
  const auto [n, replicates] = goal.split;
  const u64 first_n = goal.interrupts && goal.looks_half_way && n > 1 ? n / 2 : n;
  Stop stop{first_n, runner.run({{0, replicates, 0, first_n}, goal.keep, goal.learned}, 0)};
  stop.take_intervals(goal, 1);
  if (first_n == n || goal.interrupts(stop)) return stop;
  stop.double_points(runner, goal);
  stop.take_intervals(goal, 1);
  return stop;
}

}  // namespace

void Stop::double_points(Runner& runner, const Goal& goal) {
  const Request second_half{{0, summary.replicates(), n, n}, goal.keep, goal.learned};
  add_second_half(summary, runner.run(second_half, 0), goal.keep.extremes);
  n *= 2;
}

void Stop::take_tails(const Goal& goal) {
  if (goal.view) view = goal.view(summary, n);
  tails.clear();
  for (std::size_t output = 0; output < reported().outputs; ++output) {
    Tail tail = tail_of(reported(), output, n);
    if (view && view->tails.count(output) != 0) {
      const Tail of_f = std::exchange(tail, view->tails[output]);
      if (tail.caveat != exact_fit)
        std::tie(tail.below, tail.above) = std::tie(of_f.below, of_f.above);
    }
    tails.push_back(goal.judged(tail));
  }
}

void Stop::take_intervals(const Goal& goal, std::size_t looks) {
  take_tails(goal);
  goal.check_outputs(tails.size());
  intervals = goal.own_method ? goal.own_method(reported(), n) : std::vector<Interval>();
  const double confidence = goal.confidence_among(tails.size(), looks);
  for (std::size_t output = intervals.size(); output < tails.size(); ++output) {
    const Numbers means = means_of(reported(), output, n, goal.scale);
    const Interval found =
        with_tail(goal.interval_of(means, output, confidence), means, tails[output], goal);
    intervals.push_back(goal.finished(found, output, n * means.size()));
  }
  if (goal.amend) goal.amend(*this);
  // Outputs that a view only leaves out may be differences, which lose digits of their own.
  const bool is_selection = view && !view->targets.empty() && view->controls.empty();
  allow_for_rounding(is_selection ? reported() : summary, reported(), goal);
}

Stop run_main(Runner& runner, const Goal& goal) {
  const auto to_tolerance = needs_bounds(goal.method) ? add_replicates : double_n;
  return (goal.tolerances.empty() ? run_to_budget : to_tolerance)(runner, goal);
}

}  // namespace rqmc::detail
