#include "jobs/box_probability.hpp"

#include <algorithm>
#include <limits>

#include "intervals/values.hpp"
#include "jobs/jobs.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

constexpr double default_rtol = 1e-3;
constexpr double of_large_terms = 0.9;  // Their share of an outside's tolerance.
// Past this, rounding in the radius would exceed the difference from a normal vector.
constexpr double largest_df = 1e12;

// A variance that counts as rounding moves a limit by a thousandth of this, at most.
constexpr double thin_overlap = 2e-3;

BoxProbability limited_by_rounding(BoxProbability found) {
  found.interval.caveat = Caveat::other;
  found.converged = false;
  return found;
}

Goal checked_goal(const NormalOptions& options, std::size_t dim) {
  Options common{options.budget, options.atol, options.rtol};
  if (options.budget == 0 && options.atol == 0 && options.rtol == 0) common.rtol = default_rtol;
  const bool stops = common.atol != 0 || common.rtol != 0;
  if (options.budget == 0) common.budget = default_cap_for(dim);
  common.method = options.method.value_or(stops ? Method::betting : Method::gaffke);
  common.confidence = options.confidence;
  common.side = options.side;
  Goal goal = goal_of(common, {{{0, 1}}}, max_index);
  goal.widens_for_tails = !needs_bounds(goal.method);
  goal.most_replicates = u64{1} << 22;
  if (stops && options.log) {
    // A half width on the logarithm is a relative one on the probability.
    const double ends = options.side == Side::two_sided ? 2 : 1;
    const double of_atol = std::expm1(ends * std::min(common.atol, 300.0)) / ends;
    goal.tolerances = {{0, std::max(common.rtol, of_atol)}};
  }
  return goal;
}

}  // namespace

u64 default_cap_for(std::size_t dim) {
  const auto size = static_cast<double>(dim);
  const double nanoseconds = 20 + size * (6 + size / 16);
  return static_cast<u64>(3e9 / nanoseconds);
}

double checked_df(double df) {
  if (!(df > 0)) refuse("df is ", df, "; give degrees of freedom above 0");
  return df > largest_df ? infinity : df;
}

Tilt usable_tilt(const Triangle& triangle, double df, double radius, bool is_exact) {
  const Tilt tilt = best_tilt(triangle, df, radius, {is_exact ? 1e-14 : 1e-4});
  // The best tilt has a bound of at most 1, as no tilt has. A search that fails is set aside.
  const double log_bound = log_bound_of(tilt, df);
  return log_bound < 1 && std::isfinite(log_bound + tilt.magnitude)
             ? tilt
             : Tilt{Numbers(triangle.variables)};
}

BoxSolver::BoxSolver(std::size_t dim, NormalOptions options)
    : dim_(dim), options_(options), df_(checked_df(options.df)), goal_(checked_goal(options, dim)) {
  if (!options.outside) return;
  // The terms share the error probability and the budget.
  const u64 terms = 2 * dim;
  if (goal_.budget < 16 * terms)
    refuse("budget is ", goal_.budget, "; with outside, give at least ", 16 * terms);
  options.outside = false, options.log = true, options.method = goal_.method;
  options.confidence = confidence_of_each(options.confidence, terms);
  options.budget = goal_.budget / terms * (options.budget == 0 ? 4 : 1);
  options.atol = 0;
  for (const Tolerance& own : goal_.tolerances)
    options.rtol = std::max(of_large_terms * own.rtol, 1e-12);
  of_terms_ = std::make_unique<BoxSolver>(dim, options);
}

BoxProbability BoxSolver::solve(const Covariance& cov, const std::optional<StandardBox>& box,
                                u64 seed, unsigned threads) const {
  if (!box || box->kept.empty())
    return exactly(box.has_value() != options_.outside ? 0 : -infinity, 0);
  if (options_.outside) return outside(cov, *box, seed, threads);
  const double atol = goal_.tolerances.empty() ? 0 : goal_.tolerances[0].atol;
  return inside(cov, *box, std::log(atol), seed, threads);
}

// The outside is a sum of boxes: the first j - 1 variables inside, and the j-th below or above.
BoxProbability BoxSolver::outside(const Covariance& cov, const StandardBox& box, u64 seed,
                                  unsigned threads) const {
  const auto is_even = [](const Range& range) { return range.low == -range.high; };
  const bool is_symmetric = std::all_of(box.ranges.begin(), box.ranges.end(), is_even);
  std::vector<std::pair<std::size_t, Range>> tails;
  double log_least = -infinity;  // The sum is at least any one variable's tail.
  for (std::size_t j = 0; j < box.kept.size(); ++j) {
    const Range& own = box.ranges[j];
    if (own.low > -infinity && !is_symmetric) tails.push_back({j, {-infinity, own.low, infinity}});
    if (own.high < infinity) tails.push_back({j, {own.high, infinity, infinity}});
  }
  for (const auto& [_, tail] : tails)
    log_least = std::max(log_least, uncorrelated_log_chance({tail}, df_));
  // A term that is small beside the sum need not meet the relative tolerance.
  const auto [atol, rtol] = goal_.tolerances.empty() ? Tolerance{} : goal_.tolerances[0];
  const double log_atol =
      std::max(std::log(atol), std::log(rtol) + log_least) +
      std::log((rtol > 0 ? 1 - of_large_terms : 1) / (2.0 * static_cast<double>(dim_)));
  std::vector<Interval> terms;
  BoxProbability sum = exactly(-infinity, 0);
  double top = -infinity;
  for (const auto& [j, tail] : tails) {
    StandardBox term = box;
    term.kept.resize(j + 1), term.ranges.resize(j + 1);
    term.ranges[j] = tail, term.log_factor = 0;
    const BoxProbability own = of_terms_->inside(cov, term, log_atol, seed + terms.size(), threads);
    terms.push_back(own.interval);
    top =
        std::max({top, own.interval.estimate, goal_.side == Side::lower ? top : own.interval.high});
    sum.evaluations += own.evaluations;
  }
  if (top == -infinity) return sum;
  Interval scaled = sum.interval;
  for (double Interval::* end : {&Interval::low, &Interval::high, &Interval::estimate}) {
    scaled.*end = 0;
    for (const Interval& term : terms)
      scaled.*end += std::exp(term.*end - top) * (is_symmetric ? 2 : 1);
  }
  sum.converged =
      goal_.tolerances.empty() ||
      excess(scaled, {std::min(std::exp(std::log(atol) - top), 1e300), rtol}, goal_.side) <= 1;
  sum.interval = reported(scaled, top, rounding_in(std::abs(top), terms.size(), infinity));
  return sum;
}

BoxProbability BoxSolver::inside(const Covariance& cov, const StandardBox& box, double log_atol,
                                 u64 seed, unsigned threads) const {
  // The logarithm of a normal probability so far out would overflow, or nearly.
  if (std::isinf(df_) && distance_to(box.ranges) >= 1e150) return exactly(-infinity, 0);
  const double radius = guess_radius(box.ranges, df_);
  const bool has_slight_variances = cov.rank < cov.root[0].size();
  const Overlap overlap = narrowest_overlap(cov, box);
  if (overlap.rounding > 0 && std::abs(overlap.width) <= 2 * overlap.rounding &&
      !has_slight_variances) {
    return at_most(std::log(2 * overlap.rounding), true);
  }
  const double of_limits = overlap.width > 0 ? 2 * overlap.rounding / overlap.width : 0;
  const bool is_thin = overlap.width < thin_overlap && has_slight_variances;
  const Triangle triangle =
      triangle_of(cov, box.kept, box.ranges, options_.reorder, radius, is_thin);
  if (box.log_factor != 0 && triangle.constraints.size() > triangle.variables) {
    refuse("cov is singular and a side of the box is narrower than 1e-308 standard deviations; ",
           "give wider limits, and scale the probability");
  }
  if (const std::vector<Range> ranges = triangle.separate_ranges(); !ranges.empty()) {
    const double log_chance = uncorrelated_log_chance(ranges, df_) + box.log_factor;
    return exactly(log_chance, box.kept.size(), of_limits);
  }
  // A result that is to be smooth needs the tilt to rounding, and a thin box takes tiny steps.
  const Tilt tilt = usable_tilt(triangle, df_, radius, !options_.reorder || is_thin);
  const TiltedBox f(triangle, tilt, df_, suits_lattice(triangle, df_, goal_));
  const double log_bound = f.log_bound + box.log_factor;
  // Sampling could add nothing to the bound.
  if (!options_.log && std::exp(log_bound) == 0) return at_most(log_bound, false);
  if (!(f.rounding < 1)) return at_most(log_bound, true);
  Goal goal = goal_;
  for (Tolerance& each : goal.tolerances) each.atol = std::min(std::exp(log_atol - log_bound), 1.0);
  const BoxProbability run =
      run_box(f, samplers_.suiting(f), goal, bounds_if_likely(box.ranges, df_), seed, threads);
  // The run knows nothing of rounding, which counts for logarithms past about -1e10, and for a box
  // that is thin where the covariance is all but singular.
  const double rounding = 2 * f.rounding + of_limits + of_large_df(f.log_bound);
  BoxProbability found{reported(run.interval, log_bound, rounding), run.evaluations, run.converged};
  return swamps_tolerance(64 * rounding) ? limited_by_rounding(found) : found;
}

bool BoxSolver::swamps_tolerance(double rounding) const {
  return !goal_.tolerances.empty() && goal_.tolerances[0].atol == 0 &&
         rounding > goal_.tolerances[0].rtol;
}

BoxProbability BoxSolver::at_most(double log_chance, bool is_by_rounding) const {
  BoxProbability found = exactly(std::min(log_chance, 0.0), dim_);
  found.interval.low = options_.log ? -infinity : 0;
  return is_by_rounding && !goal_.tolerances.empty() ? limited_by_rounding(found) : found;
}

BoxProbability BoxSolver::exactly(double log_chance, std::size_t constraints,
                                  double of_limits) const {
  const Guarantee guarantee = !needs_bounds(goal_.method) ? Guarantee::asymptotic
                              : goal_.tolerances.empty()  ? Guarantee::finite_sample
                                                          : Guarantee::anytime;
  const Interval point{1, 1, 1, goal_.confidence, guarantee, Caveat::none};
  if (constraints == 0 || std::isinf(log_chance)) {
    const double value = options_.log ? log_chance : std::exp(log_chance);
    return {{value, value, value, point.confidence, guarantee, point.caveat}, 0, true};
  }
  const double rounding = rounding_in(std::abs(log_chance), constraints, df_);
  const BoxProbability found{
      reported(point, log_chance, rounding + of_limits + of_large_df(log_chance)), 0, true};
  return swamps_tolerance(of_limits) ? limited_by_rounding(found) : found;
}

double BoxSolver::of_large_df(double log_chance) const {
  if (options_.df == df_) return 0;
  const double squared_distance = static_cast<double>(dim_) + 2 * std::abs(log_chance);
  return squared_distance * (squared_distance / options_.df);
}

Interval BoxSolver::reported(Interval scaled, double log_scale, double rounding) const {
  const auto end = [&](double value, double outward) {
    const double logarithm =
        std::min(std::log(std::max(value, 0.0)) + log_scale + outward * rounding, 0.0);
    if (options_.log) return logarithm;
    // A subnormal number has lost digits.
    const double chance = std::exp(logarithm);
    const double step = outward * std::numeric_limits<double>::denorm_min();
    return std::max(chance + step, 0.0);
  };
  scaled.low = end(goal_.side == Side::upper ? 0 : scaled.low, -1);
  scaled.high = end(goal_.side == Side::lower ? infinity : scaled.high, 1);
  scaled.estimate = end(scaled.estimate, 0);
  return scaled;
}

}  // namespace rqmc::detail
