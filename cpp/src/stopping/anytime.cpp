#include <algorithm>
#include <cmath>
#include <rqmc/confidence_sequence.hpp>

#include "engine/reserved.hpp"
#include "intervals/values.hpp"
#include "stopping/splitting.hpp"
#include "stopping/stopping.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// A pilot costs at most this part of the budget before its last doubling, so an eighth in all.
constexpr u64 pilot_divisor = 16;

Bounds required_bounds(const Goal& goal, std::size_t output) {
  const std::optional<Bounds> bounds = bounds_of(goal.scale, output);
  if (!bounds) refuse("betting needs bounds on every value; give them, or use student");
  return *bounds;
}

// How many replicates the pilot has.
u64 pilot_replicates(const Goal& goal) {
  const std::size_t outputs = std::max(goal.scale.bounds.size(), goal.tolerances.size());
  goal.check_outputs(outputs);
  double finest = infinity;
  for (std::size_t output = 0; output < outputs; ++output) {
    const auto [low, high] = required_bounds(goal, output);
    const auto [atol, rtol] = for_output(goal.tolerances, output);
    const double share = std::max(atol, rtol * std::max(-low, high)) / (high - low);
    finest = std::min(finest, is_open({low, high}) ? std::max(rtol, 1e-3) : share);
  }
  // The main run needs about 2.5 / finest replicates even with no variance, so this is a tenth of
  // that. Sixteen give a rough variance, and 1,024 as good a one as a power of two can use.
  const auto count = static_cast<u64>(std::clamp(0.25 / std::max(finest, 1e-9), 16.0, 1024.0));
  return goal.batch > 1 ? floor_power_of_two(count) : count;
}

// Whether variance, and not the cap on the bets, limits how fast one output's interval shrinks.
bool wants_larger_n(const Summary& pilot, std::size_t output, u64 n, const Goal& goal) {
  const auto [mean, deviation] = mean_and_deviation(means_of(pilot, output, n, goal.scale));
  Bounds bounds = required_bounds(goal, output);
  if (is_open(bounds)) {
    // Only the finite end limits the bets, as it would in bounds that centre on the mean.
    const double end = std::isinf(bounds.high) ? bounds.low : bounds.high, other = 2 * mean - end;
    if (other == end || std::isinf(other)) return false;
    bounds = {std::min(end, other), std::max(end, other)};
  }
  const UnitScale unit(bounds);
  const auto [atol, rtol] = for_output(goal.tolerances, output);
  const double allowed = unit.length_to_unit(std::max(atol, rtol * std::abs(mean)));
  // The largest bet that both ends allow.
  const double place = unit.to_unit(mean);
  const double cap = BettingOptions().truncation / std::max(place, 1 - place);
  // The pilot may have just missed a rare event, so count one.
  const auto size = static_cast<double>(n);
  const double variance = std::pow(unit.length_to_unit(deviation), 2) +
                          1 / (static_cast<double>(pilot.replicates()) * size * size);

  // The capital gains at most cap * allowed from a replicate, and must gain ln(1 / tail) in all.
  const double tail = tail_probability(goal.confidence_among(pilot.outputs), goal.side);
  const bool affordable =
      2 * n <= split_budget(goal.budget, Method::betting, goal.confidence, goal.side).n ||
      2 * size * -std::log(tail) <= static_cast<double>(goal.budget) * cap * allowed;
  // The best bet is allowed / variance. Once that is within a quarter of the cap, twice the points
  // no longer halve the number of replicates.
  return affordable && cap * variance > 1.25 * allowed;
}

void feed(ConfidenceSequence& sequence, const Numbers& values) {
  constexpr std::size_t between_polls = std::size_t{1} << 22;
  for (std::size_t first = 0; first < values.size(); first += between_polls) {
    sequence.update({&values[first], std::min(between_polls, values.size() - first)});
    poll_interrupt();
  }
}

// A bet that aims at the whole tolerance never gets below half of it, and failures take their part.
void aim_past_failures(std::vector<ConfidenceSequence>& sequences,
                       const std::vector<Interval>& intervals) {
  const std::size_t apart = sequences.size() / 2;
  for (std::size_t column = 0; column < sequences.size(); ++column) {
    const std::size_t lower = column % apart;
    Access::set_aside(sequences[column],
                      intervals[lower + apart].estimate / 2 - intervals[lower].estimate / 2);
  }
}

struct PilotChoice {
  u64 n;
  u64 spent;  // Evaluations.
};

// The n at which the run should stop soonest.
// The pilot's replicates are discarded, so the choice cannot bias the interval.
PilotChoice choose_n(Runner& runner, const Goal& goal) {
  const u64 count = pilot_replicates(goal), first = rate_replicates.first;
  if (pilot_divisor * count > goal.budget) {
    const u64 usual = split_budget(goal.budget, Method::betting, goal.confidence, goal.side).n;
    return {std::min(usual, goal.max_points), 0};
  }
  Summary pilot = runner.run({{first, count, 0, 1}}, 0);
  goal.check_outputs(pilot.outputs);
  u64 n = 1;
  for (; 2 * n <= goal.max_points && pilot_divisor * n * count <= goal.budget; n *= 2) {
    bool wanted = false;
    for (std::size_t output = 0; output < pilot.outputs && !wanted; ++output) {
      wanted = wants_larger_n(pilot, output, n, goal);
    }
    if (!wanted) break;
    add_second_half(pilot, runner.run({{first, count, n, n}}, 0), {});
  }
  for (std::size_t output = 0; output < pilot.outputs && goal.knows_rare_events; ++output) {
    const Numbers means = means_of(pilot, output, n, goal.scale);
    if (!is_barely_seen(means) ||
        !needs_rare_event(goal, output, mean_and_deviation(means).mean, n * count))
      continue;
    return {std::min(n, n_for_rare_event(goal.budget, pilot.outputs)), n * count};
  }
  return {n, n * count};
}

}  // namespace

bool needs_rare_event(const Goal& goal, std::size_t output, double mean, u64 points) {
  const auto [low, high] = required_bounds(goal, output);
  const auto [atol, rtol] = for_output(goal.tolerances, output);
  const double few_events = 16 * (high / 2 - low / 2) / static_cast<double>(points);
  return rtol > 0 && std::abs(mean) < few_events && atol < rtol * few_events / 64;
}

Stop add_replicates(Runner& runner, const Goal& goal) {
  const u64 n = goal.split.n;
  PilotChoice choice = n == 0 ? choose_n(runner, goal) : PilotChoice{n, 0};
  // Only a much longer replicate shows that the run will need all those that are stored.
  if (n == 0 && choice.n <= 2 * goal.stored_n && 2 * goal.stored_n <= goal.budget - choice.spent)
    choice.n = goal.stored_n;
  const u64 most = std::min((goal.budget - choice.spent) / choice.n, main_replicates.count);
  // Each look comes after a whole number of the user's batches.
  const u64 step = floor_power_of_two(std::min(goal.batch / ceil_power_of_two(choice.n), most));
  const u64 horizon = most / step * step;
  const u64 last = std::min(horizon, std::max(goal.most_replicates / step * step, step));
  const auto rounded = [&](u64 count) { return std::min(ceil_divide(count, step) * step, last); };
  Request request{{0, rounded(usual_replicates), 0, choice.n}, goal.keep, goal.learned};
  std::vector<ConfidenceSequence> sequences;
  Stop stop;
  stop.n = choice.n;
  for (u64 seen = 0;;) {
    Summary fresh = runner.run(request, seen);
    if (goal.view) fresh = goal.view(std::move(fresh), choice.n).summary;
    goal.check_outputs(fresh.outputs);
    stop.intervals.clear();
    for (std::size_t output = 0; output < fresh.outputs; ++output) {
      if (seen == 0) {
        const auto [atol, rtol] = for_output(goal.tolerances, output);
        sequences.emplace_back(required_bounds(goal, output), goal.confidence_among(fresh.outputs),
                               SequenceOptions{goal.side, atol, rtol, horizon});
      }
      feed(sequences[output], means_of(fresh, output, choice.n, goal.scale));
      stop.intervals.push_back(
          goal.finished(sequences[output].interval(), output, choice.n * request.span.replicates));
    }
    stop.allow_for_rounding(fresh, fresh, goal);
    stop.excess = goal.look_at(stop.intervals);
    stop.converged = stop.excess <= 1;
    seen = request.span.replicates;
    if (stop.converged || seen == last || stop.is_at_rounding ||
        goal.is_out_of_reach(stop.intervals))
      break;
    if (goal.reading.brackets_failures) aim_past_failures(sequences, stop.intervals);
    request.span.replicates = rounded(next_look(seen, stop.excess));
  }
  sequences.clear();  // They are as large as the summary.
  stop.summary = runner.run(request, 0);
  stop.take_tails(goal);
  return stop;
}

}  // namespace rqmc::detail
