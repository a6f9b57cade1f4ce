#include "stopping/splitting.hpp"

#include <cmath>

#include "intervals/values.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

Split at_budget(const PointSet& set, Sizes given, const SplitRule& rule) {
  const u64 budget = given.budget != 0 ? given.budget : default_budget;
  u64 n = given.n;
  if (n != 0 && given.replicates != 0) {
    if (given.budget != 0 && given.replicates > budget / n) {
      refuse(given.replicates, " replicates of n = ", n, " exceed budget = ", budget,
             "; leave one of the three out");
    }
    return {n, given.replicates};
  }
  if (given.replicates != 0) {
    if (given.replicates > budget) {
      refuse("replicates is ", given.replicates, " but budget is ", budget, "; raise the budget");
    }
    n = std::min(budget / given.replicates, set.max_points);
    return {rule.favours_powers_of_two ? floor_power_of_two(n) : n, given.replicates};
  }
  if (n == 0) {
    const bool gains_nothing = set.is_independent() && rule.needs_bounds;
    n = std::min(gains_nothing ? least_n(budget) : rule.usual_n(budget), set.max_points);
  }
  if (budget / n < 2) {
    refuse("budget = ", budget, " is enough for fewer than two replicates of n = ", n,
           "; give replicates, or a larger budget");
  }
  return {n, budget / n};
}

Split at_tolerance(const PointSet& set, Sizes given, bool adds_replicates) {
  const u64 budget = given.budget != 0 ? given.budget : default_cap;
  if (adds_replicates) {
    if (given.replicates != 0) {
      refuse("replicates is ", given.replicates, ", but with bounds and a tolerance replicates ",
             "are added until it is met; cap the run with budget");
    }
    check_budget(budget, {std::max<u64>(given.n, 1), 2});
    return {given.n, 0};
  }
  if (set.needs_all_points() || (given.n & (given.n - 1)) != 0) {
    refuse("n is ", given.n, ", but without bounds a run to a tolerance doubles n; use a power of ",
           "two, or give bounds");
  }
  const Split first = first_doubling_split(budget, set.max_points, given.n, given.replicates);
  check_budget(budget, first);
  return first;
}

}  // namespace

double optimal_n(double budget, double variance, double rate, double log_inverse_tail,
                 double range_term) {
  const double ratio = (rate - 1) / range_term;
  const double power = ratio * ratio * variance * budget / (2 * log_inverse_tail);
  return std::min(std::max(std::pow(power, 1 / (rate + 1)), 1.0), budget);
}

u64 n_for_bounded(u64 budget, double log_inverse_tail, double range_term) {
  // Assume the variance of a uniform value, falling as 1 / n^2. That rate lies between a jump's in
  // many dimensions (1) and a smooth function's (3), and the best n depends on it little.
  const double best =
      optimal_n(static_cast<double>(budget), 1.0 / 12, 2, log_inverse_tail, range_term);
  // The nearest power of two by difference, not ratio: too large costs more than too small.
  return std::min(floor_power_of_two(static_cast<u64>(best * 4 / 3)),
                  floor_power_of_two(budget / usual_replicates));
}

u64 least_n(u64 budget) {
  constexpr u64 fitting = u64{1} << 26, most_replicates = u64{1} << 22;
  return budget > fitting ? ceil_power_of_two(ceil_divide(budget, most_replicates)) : 1;
}

bool is_barely_seen(Numbers values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  const auto others =
      values.size() - static_cast<std::size_t>(std::count(values.begin(), values.end(), *middle));
  return others < 8 && 4 * others <= values.size();
}

Split nearly_all_of(u64 budget, u64 n) {
  while (budget % n > budget / 10) n /= 2;
  return {n, budget / n};
}

Split first_doubling_split(u64 budget, u64 max_points, u64 n, u64 replicates) {
  constexpr u64 usual = doubling_replicates;
  if (replicates == 0) replicates = std::clamp<u64>(budget / std::max<u64>(n, 1), 2, usual);
  if (n == 0) n = floor_power_of_two(std::min({usual, budget / replicates, max_points}));
  return {n, replicates};
}

Split choose_split(const PointSet& set, Sizes given, const SplitRule& rule) {
  if (given.n == 0 && set.needs_all_points()) given.n = set.max_points;
  return rule.stops_at_tolerance ? at_tolerance(set, given, rule.needs_bounds)
                                 : at_budget(set, given, rule);
}

void check_budget(u64 budget, Split least) {
  if (least.replicates <= budget / least.n) return;
  refuse("budget = ", budget, " is too small for ", least.replicates,
         " replicates of n = ", least.n, "; raise it");
}

}  // namespace rqmc::detail

rqmc::Split rqmc::split_budget(std::uint64_t budget, Method method, double confidence, Side side) {
  const detail::MaskedTraps masked;
  using namespace detail;
  const double log_inverse_tail = -std::log(tail_probability(confidence, side));
  if (budget < 2) refuse("budget is ", budget, " but an interval needs at least 2; raise it");
  if (!needs_bounds(method)) {
    return nearly_all_of(budget, floor_power_of_two(budget / usual_replicates));
  }
  return nearly_all_of(budget, n_for_bounded(budget, log_inverse_tail, range_term_of(method)));
}
