// What the values farthest from their mean say. A few replicates show little of a tail, but all the
// values behind them show much.
#pragma once

#include "engine/summary.hpp"

namespace rqmc::detail {

// What a run keeps for this. Either end may be the tail: 256 values, and the one after them.
constexpr Keep keep_for_tails{{257, 257}};

// Of an output that follows its control variates exactly at nearly all points.
constexpr Caveat exact_fit = Caveat::other;

// A heavier tail has no allowance. Pareto smoothed importance sampling has the same limit.
constexpr double most_allowed_shape = 0.7;

struct Sides {
  bool low = false, high = false;
};

struct Tail {
  // Of a generalised Pareto fit to the farthest values. It is below 0 for a tail that ends, 0 for
  // an exponential one, and 1 / a for a power law of order a. 0 where none can be fitted.
  double shape = 0;
  // How many of them carry the result: (the sum of their distances)^2 / (the sum of their squares).
  double carrying_points = 0;
  // The worst of what they suggest: none, few_points, heavy_tail or exact_fit.
  Caveat caveat = Caveat::none;
  // Whether a tail that does not seem to end lies on one side, which skews the replicates.
  bool is_lopsided = false;
  // For such a tail, about what the values beyond the farthest one add to the mean, with its sign.
  double unseen = 0;
  // Whether it is clearly heavier than an exponential tail, so that an interval must allow for it.
  bool is_long = false;
  double below = 0, above = 0;  // Half of how far the values reach from their mean.
  bool is_constant = false;     // Whether they are all the same, but for rounding.

  bool is_capped = false;    // Whether several share the farthest value, as those of an event do.
  bool has_outlier = false;  // Whether the farthest stands far beyond all but a few.
  double most_shape = most_allowed_shape;  // For which there is an allowance.
  double unseen_share = 0;                 // Of the mean.

  // Those on which a doubt can lie.
  [[nodiscard]] Sides sides() const { return {2 * below >= above, 2 * above >= below}; }
  // Whether it looks heavy, but the part not yet seen is small and `unseen` can stand for it.
  [[nodiscard]] bool is_allowed_for() const {
    return caveat == Caveat::heavy_tail && shape < most_shape && unseen != 0;
  }
};

// For a summary of replicates of `n` points, made with keep_for_tails.
Tail tail_of(const Summary& summary, std::size_t output, u64 n);
Tail tail_of(const std::vector<Extreme>& extremes, u64 points, double mean);
// For independent values. No probe can back them up, so all that were kept are fitted too.
Tail tail_of_sample(const std::vector<Extreme>& extremes, u64 points, double mean);

// Among hundreds of outputs, a few fitted tails look heavy when none is.
bool is_heavy_by_chance(const Tail& tail, const std::vector<Tail>& all, u64 points);

// An asymptotic interval misses when no point has fallen far out in a long tail, and just then the
// replicates look harmless. So this widens the end on the side of `unseen`. `means` are the
// replicates, and `confidence` is that of this one interval.
Interval widened_for_tail(Interval interval, Values means, double confidence, Side side,
                          double unseen);

}  // namespace rqmc::detail
