// The rules that divide a budget into replicates. `log_inverse_tail` is ln(1 / the error
// probability of one end), written L below.
#pragma once

#include <algorithm>
#include <functional>
#include <rqmc/allocation.hpp>

#include "points/point_set.hpp"
#include "support/bits.hpp"
#include "support/numbers.hpp"

namespace rqmc::detail {

// The half width of a method that adapts to the variance within bounds has Bennett's form,
// sqrt(2 var L / R) + k L / R. These are their k, for a mean near the middle of the range.
constexpr double betting_range_term = 2.0 / 3;
constexpr double gaffke_range_term = 1.0 / 2;

// 0 for an asymptotic method.
constexpr double range_term_of(Method method) {
  if (method == Method::betting) return betting_range_term;
  return method == Method::gaffke ? gaffke_range_term : 0;
}

constexpr bool needs_bounds(Method method) { return range_term_of(method) > 0; }

constexpr u64 default_budget = u64{1} << 16;
constexpr u64 default_cap = u64{1} << 30;  // Of a run to a tolerance.

inline Method default_method(bool has_bounds, bool adapts, bool stops_at_tolerance) {
  if (!has_bounds) return adapts ? Method::hall : Method::student;
  return adapts && !stops_at_tolerance ? Method::gaffke : Method::betting;
}

// Fewer replicates than this cover less reliably under Student's interval.
constexpr u64 usual_replicates = 16;

// The n that minimises such a width when var = variance / n^rate: Theorem 1 of Jain et al.
double optimal_n(double budget, double variance, double rate, double log_inverse_tail,
                 double range_term);

// For a method of Bennett's form, when nothing is known of f.
u64 n_for_bounded(u64 budget, double log_inverse_tail, double range_term);

// For a method that gains nothing from a larger n: 1, unless the replicates would fill memory.
u64 least_n(u64 budget);

// For a run to a tolerance whose pilot has barely seen an event. Even points gain nothing on it,
// and each replicate fewer widens the interval, so n is 1 unless the replicates would not fit.
constexpr u64 most_rare_replicates = u64{1} << 25;
inline u64 n_for_rare_event(u64 budget, std::size_t outputs) {
  return ceil_power_of_two(
      ceil_divide(budget, std::max<u64>(most_rare_replicates / outputs, 1024)));
}
// Whether fewer than 8 of the values, and at most a quarter, differ from the usual one.
bool is_barely_seen(Numbers values);

// Halves n until whole replicates use 90% of the budget.
Split nearly_all_of(u64 budget, u64 n);

// Each look is at a far tail of Student's distribution, where 16 replicates would cost width.
constexpr u64 doubling_replicates = 32;

// The first split of a run that doubles n. Either of `n` and `replicates` may be given, or 0.
Split first_doubling_split(u64 budget, u64 max_points, u64 n, u64 replicates);

// What a caller gave of the sizes of a run. 0 stands for one that was not given.
struct Sizes {
  u64 budget = 0, n = 0, replicates = 0;
};

// What the choice of a split needs to know of the method and the points.
struct SplitRule {
  bool needs_bounds;
  bool stops_at_tolerance;
  std::function<u64(u64 budget)> usual_n;  // The method's own choice at a budget.
  bool favours_powers_of_two = true;
};

// The split of a run that learns nothing. At a budget, any two sizes fix the third. At a tolerance
// it is the first split, and n = 0 leaves the choice to the stopping rule.
Split choose_split(const PointSet& set, Sizes given, const SplitRule& rule);

void check_budget(u64 budget, Split least);

}  // namespace rqmc::detail
