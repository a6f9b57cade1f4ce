// The rules that divide a budget into replicates. `log_inverse_tail` is ln(1 / the error
// probability of one end), written L below.
#pragma once

#include <rqmc/allocation.hpp>

#include "support/bits.hpp"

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

// Halves n until whole replicates use 90% of the budget.
Split nearly_all_of(u64 budget, u64 n);

}  // namespace rqmc::detail
