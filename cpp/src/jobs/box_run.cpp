#include "jobs/box_probability.hpp"

#include <algorithm>

#include "jobs/local_job.hpp"
#include "points/tiling.hpp"
#include "stopping/splitting.hpp"
#include "support/access.hpp"

namespace rqmc::detail {
namespace {

// From tools/make_box_lattice.py.
constexpr u64 lattice_vector[] = {1, 259227, 257935, 76125};
constexpr u64 lattice_points = u64{1} << 20;
// Its error falls so fast with n that a few long replicates are best.
constexpr u64 lattice_replicates = 8;

// That of a correlation of 0.9999, and the points that such a step needs for Student's interval.
constexpr double sharp_deviation = 0.014, points_in_step = 30;

// With fewer points, a periodized integrand's own weights do not average out.
u64 least_lattice_n(std::size_t dim) { return u64{4} << dim; }

Split split_for(const TiltedBox& f, const PointSet& set, const Goal& goal) {
  if (!f.is_periodized) return usual_split(set, goal);
  if (!goal.tolerances.empty()) return {least_lattice_n(f.dim), lattice_replicates};
  const u64 n = std::min(floor_power_of_two(goal.budget / lattice_replicates), lattice_points);
  return {n, goal.budget / n};
}

// The probability of a part of the cube's edge in which too few points fall for Student's interval.
double barely_seen(const TiltedBox& f, u64 evaluations) {
  const double share = 30 / static_cast<double>(evaluations);
  return f.is_periodized ? share * share * share : share;
}

}  // namespace

// The weights of a periodized integrand would loosen the bound. A dependent constraint leaves
// kinks, which cost the lattice its lead.
bool suits_lattice(const Triangle& triangle, double df, const Goal& goal) {
  const std::size_t dim = TiltedBox::dim_of(triangle, df);
  return !needs_bounds(goal.method) && dim <= std::size(lattice_vector) &&
         goal.budget >= lattice_replicates * least_lattice_n(dim) &&
         triangle.constraints.size() == triangle.variables;
}

const Sampler& BoxSamplers::suiting(const TiltedBox& f) {
  const std::scoped_lock locked(lock_);
  const std::pair key(f.dim, f.is_periodized);
  if (made_.count(key) == 0 && f.is_periodized) {
    made_.emplace(key, Lattice({lattice_vector, lattice_vector + f.dim}, lattice_points, {false}));
  } else if (made_.count(key) == 0) {
    made_.emplace(key, Sobol(f.dim));
  }
  return made_.at(key);
}

BoxProbability run_box(const TiltedBox& f, const Sampler& sampler, Goal goal,
                       std::optional<Bounds> known, u64 seed, unsigned threads) {
  const bool is_guaranteed = needs_bounds(goal.method);
  Problem problem{Access::points(sampler), nullptr, f, {}, seed, threads};
  if (is_guaranteed) problem.bounds = {{0, 1}};
  if (is_guaranteed || f.is_periodized) goal.keep = {};  // No tail could matter.
  goal.scale = problem.scale();
  goal.max_points = problem.set.max_points;
  const auto scaled = [&](double chance) { return std::exp(std::log(chance) - f.log_bound); };
  goal.adjust = [&](Interval found, u64 evaluations) {
    // Replicates can agree on a wrong value when few points fall where the weights differ, as
    // outside a box that is nearly certain. The weights are bounded, and so is that error.
    const double unseen = barely_seen(f, evaluations);
    if (!is_guaranteed && (found.caveat != Caveat::none || (known && 1 - known->high < unseen))) {
      found.low -= unseen / 4;
      if (found.caveat != Caveat::none)
        found.high = std::max(std::min(found.high + unseen / 4, 1.0), found.high);
      found.caveat = Caveat::none;
    }
    // A variable that the others all but determine has a step, which too few points may fall in.
    const auto points = static_cast<double>(evaluations);
    if (!is_guaranteed && f.sharpness < sharp_deviation && f.sharpness * points < points_in_step) {
      const double allowance = std::min(8 / points, found.estimate);
      found.low = std::min(found.low, found.estimate - allowance);
      found.high = std::max(found.high, found.estimate + allowance);
    }
    return known ? within_mean_bounds(found, {scaled(known->low), scaled(known->high)}, 0) : found;
  };
  LocalRunner runner(problem, std::max<u64>(cache_tile_points(problem.set), 64));
  goal.split = split_for(f, problem.set, goal);
  Stop stop = run_main(runner, goal);
  stop.intervals[0].confidence = goal.confidence;
  return {stop.intervals[0], runner.evaluations(), stop.converged};
}

}  // namespace rqmc::detail
