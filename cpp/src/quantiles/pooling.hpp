// The two kinds of run for quantiles.
#pragma once

#include "quantiles/pooled_values.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

constexpr u64 default_quantile_cap = u64{1} << 23;  // At a tolerance.

// At a budget and without weights, only the values beyond the levels are kept.

// For Gaffke's interval. The shares have the variance of a rare event, so the term in 1 / R must be
// smaller than under the `usual` n.
u64 n_for_levels(const std::vector<double>& levels, u64 budget, u64 usual, u64 max_points);
// Each level's nearer tail, and twice the widest interval that its shares should give.
ExtremeCounts counts_for_levels(const std::vector<double>& levels, Split split, bool is_guaranteed,
                                double tail);
// For each output.
std::vector<PooledValues> pool_tails(Runner& runner, Split split, ExtremeCounts counts);

// Otherwise every value is.

struct Pooled {
  std::vector<PooledValues> columns;  // Of each output.
  u64 n;
  std::size_t looks = 1;  // That share the error probability.
  double excess = 0;
  bool is_full = false;  // Whether it stopped because twice the values would not fit in memory.
};

// At a tolerance n doubles, as it does for a mean. There may be a tolerance for each level and
// output.
Pooled pool_all(Runner& runner, const Goal& goal, Split split, const Numbers& levels,
                double plain_share);

// Refuses to keep more values than fit in memory.
void require_room(double values);

}  // namespace rqmc::detail
