#include "jobs/box_probability.hpp"

#include <algorithm>
#include <limits>

#include "jobs/jobs.hpp"
#include "normal/tilted_box.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

constexpr double default_rtol = 1e-3;
// Past this, rounding in the radius would exceed the difference from a normal vector.
constexpr double largest_df = 1e12;

// The evaluations that take a few seconds on one thread. A clock would not repeat.
u64 default_cap_for(std::size_t dim) {
  const auto size = static_cast<double>(dim);
  const double nanoseconds = 20 + size * (6 + size / 16);
  return static_cast<u64>(3e9 / nanoseconds);
}

Goal checked_goal(const NormalOptions& options, std::size_t dim) {
  if (!(options.df > 0)) refuse("df is ", options.df, "; give degrees of freedom above 0");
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

BoxSolver::BoxSolver(const Covariance& cov, const NormalOptions& options)
    : cov_(cov),
      options_(options),
      df_(options.df > largest_df ? infinity : options.df),
      goal_(checked_goal(options, cov.dim)) {}

bool BoxSolver::may_take_long() const { return goal_.budget > default_cap_for(cov_.dim); }

BoxProbability BoxSolver::solve(const std::optional<StandardBox>& box, u64 seed,
                                unsigned threads) const {
  if (!box || box->kept.empty()) return exactly(box ? 0 : -infinity, 0);
  // The logarithm of a normal chance so far out would overflow, or nearly.
  if (std::isinf(df_) && distance_to(box->ranges) >= 1e150) return exactly(-infinity, 0);
  const double radius = guess_radius(box->ranges, df_);
  const Triangle triangle = triangle_of(cov_, box->kept, box->ranges, options_.reorder, radius);
  if (const std::vector<Range> ranges = triangle.separate_ranges(); !ranges.empty()) {
    return exactly(uncorrelated_log_chance(ranges, df_), box->kept.size());
  }
  const TiltedBox f(triangle, tilt_for(triangle, radius), df_, suits_lattice(triangle, df_, goal_));
  const bool underflows = !options_.log && std::exp(f.log_bound) == 0;
  if (underflows || !(f.rounding < 1)) {
    // Sampling could add nothing to the bound.
    BoxProbability found = exactly(std::min(f.log_bound, 0.0), box->kept.size());
    found.interval.low = options_.log ? -infinity : 0;
    found.converged = underflows || goal_.tolerances.empty();
    return found;
  }
  const BoxProbability run =
      run_box(f, samplers_.suiting(f), goal_, bounds_if_likely(box->ranges, df_), seed, threads);
  // The run knows nothing of rounding, which counts only for logarithms past about -1e10.
  const double rounding = 2 * f.rounding + of_large_df(f.log_bound);
  const bool is_swamped = !goal_.tolerances.empty() && goal_.tolerances[0].atol == 0 &&
                          rounding > goal_.tolerances[0].rtol / 64;
  return {reported(run.interval, f.log_bound, rounding), run.evaluations,
          run.converged && !is_swamped};
}

Tilt BoxSolver::tilt_for(const Triangle& triangle, double radius) const {
  // A result that is to be smooth needs the tilt to rounding.
  const Tilt tilt = best_tilt(triangle, df_, radius, {options_.reorder ? 1e-4 : 1e-14});
  // The best tilt has a bound of at most 1, as no tilt has. A search that fails is set aside.
  const double log_bound = log_bound_of(tilt, df_);
  return log_bound < 1 && std::isfinite(log_bound + tilt.magnitude)
             ? tilt
             : Tilt{Numbers(triangle.variables)};
}

BoxProbability BoxSolver::exactly(double log_chance, std::size_t constraints) const {
  const Guarantee guarantee = !needs_bounds(goal_.method) ? Guarantee::asymptotic
                              : goal_.tolerances.empty()  ? Guarantee::finite_sample
                                                          : Guarantee::anytime;
  const Interval point{1, 1, 1, goal_.confidence, guarantee, Caveat::none};
  if (constraints == 0 || std::isinf(log_chance)) {
    const double value = options_.log ? log_chance : std::exp(log_chance);
    return {{value, value, value, point.confidence, guarantee, point.caveat}, 0, true};
  }
  const double rounding = rounding_in(std::abs(log_chance), constraints, df_);
  return {reported(point, log_chance, rounding + of_large_df(log_chance)), 0, true};
}

double BoxSolver::of_large_df(double log_chance) const {
  if (options_.df == df_) return 0;
  const double squared_distance = static_cast<double>(cov_.dim) + 2 * std::abs(log_chance);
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
