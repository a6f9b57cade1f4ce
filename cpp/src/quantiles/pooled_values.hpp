// Intervals for a quantile, from the distribution function pooled over all replicates.
//
// The mean of each replicate's own quantile would be biased. But the share of a replicate's values
// below a point is unbiased for the probability of that, so intervals for shares can be inverted.
#pragma once

#include <rqmc/intervals.hpp>
#include <vector>

#include "engine/extremes.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// The values of one output, in rising order.
struct PooledValues {
  // From the `smallest` and some of the largest values of a run. `means` are its replicates'.
  PooledValues(std::vector<Extreme> extremes, std::size_t smallest, Numbers means, u64 n);
  // From all the values, as [replicate][point], with weights of mean 1 that do not pass `most`.
  PooledValues(const Numbers& all, const Numbers& their_weights, u64 n, double most);

  u64 n, replicates;
  Numbers values, weights;          // There are no weights in the first form.
  std::vector<std::size_t> owners;  // The replicate of each.
  Numbers means;
  std::size_t gap;  // Where the values that were dropped would be; the end if there are none.
  double most_weight = 1;
};

constexpr double fewest_in_tail = 20;

// Pooled values, as seen from the end that is nearer to a level.
//
// Weights do not add up to the count exactly, and their error comes from the middle. So a rank is a
// sum of weights from that end. Those from the upper end, and the shares, are negative, since 1
// less a tiny share would lose its digits.
class AtLevel {
 public:
  AtLevel(const PooledValues& pooled, double level);

  // Woodruff's interval, or Gaffke's, which holds for any f. The end not asked for is infinite.
  [[nodiscard]] Interval quantile(bool is_guaranteed, double confidence, Side side) const;
  // Woodruff's interval takes the count beyond the level as normal. This allows for a small one.
  [[nodiscard]] Interval widened_for_few(Interval found, double confidence, Side side) const;
  // Of the values above the quantile.
  [[nodiscard]] Interval tail_mean(bool is_guaranteed, double confidence, Side side) const;
  // The effective points in the nearer tail.
  [[nodiscard]] double count_beyond() const;

  // The probability beyond `x` over that beyond the level, with its standard error. Needs weights.
  struct Ratio {
    double value, error;
  };
  [[nodiscard]] Ratio chance_beyond(double x) const;

 private:
  [[nodiscard]] bool is_weighted() const { return !pooled_.weights.empty(); }
  [[nodiscard]] double rank_of_level() const;
  [[nodiscard]] std::size_t weighted_place(double rank) const;
  [[nodiscard]] double at_rank(double rank, double otherwise) const;
  [[nodiscard]] Numbers shares_below(double x, bool or_equal) const;
  [[nodiscard]] Numbers mean_excesses() const;
  [[nodiscard]] bool has_heavy_tail() const;
  [[nodiscard]] Bounds ends(bool is_guaranteed, double tail) const;
  [[nodiscard]] Bounds by_woodruff(double tail) const;
  [[nodiscard]] Bounds by_gaffke(double tail) const;

  const PooledValues& pooled_;
  double level_, total_, dropped_;
  double origin_ = 0;                // From which shares are counted.
  Numbers ranks_;                    // Of each weighted value.
  std::size_t first_ = 0, end_ = 0;  // The places of the kept values around the level.
  bool counts_from_below_ = true;
  double estimate_ = 0;
};

// The two kinds of run for quantiles.

constexpr u64 default_quantile_cap = u64{1} << 23;  // At a tolerance.

// At a budget and without weights, only the values beyond the levels are kept.

// For Gaffke's interval. The shares have the variance of a rare event, so the term in 1 / R must be
// smaller than under the `usual` n.
u64 n_for_levels(const Numbers& levels, u64 budget, u64 usual, u64 max_points);
// Each level's nearer tail, and twice the widest interval that its shares should give.
ExtremeCounts counts_for_levels(const Numbers& levels, Split split, bool is_guaranteed,
                                double tail);

// Otherwise every value is.

struct Pooled {
  std::vector<PooledValues> columns;  // Of each output.
  u64 n;
  std::size_t looks = 1;  // That share the error probability.
  double excess = 0;
  bool is_full = false;  // Whether it stopped because twice the values would not fit in memory.
};

// At a tolerance n doubles, as for a mean. Each level and output may have its own tolerance.
Pooled pool_all(Runner& runner, const Goal& goal, double plain_share);
// At a budget, from only the extremes that the goal keeps.
Pooled pool_tails(Runner& runner, const Goal& goal);

// Refuses to keep more values than fit in memory.
void require_room(double values);

}  // namespace rqmc::detail
