// Exact draws from within a box, by Botev's method: a tilted point is accepted with the probability
// of its weight over the bound on all weights.
#include "jobs/box_probability.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

constexpr u64 task_points = 4 * box_block_vectors * widest_vector;
constexpr u64 first_tasks = 8, most_tasks = 1024;  // In a round.
constexpr double most_caps = 20;                   // Of default_cap_for, which makes a minute.

// Every random variable becomes a constraint, so that the triangle shows how to compute it.
StandardBox with_all_variables(StandardBox box, const Covariance& cov) {
  constexpr double far = 1e30;
  const std::vector<std::size_t> limited = box.kept;
  for (std::size_t i = 0; i < cov.dim; ++i) {
    if (cov.deviations[i] == 0 || std::binary_search(limited.begin(), limited.end(), i)) continue;
    box.kept.push_back(i);
    box.ranges.push_back({-far, far, 2 * far});
  }
  return box;
}

}  // namespace

void truncated_normal(const Covariance& cov, const Boxes& box, const DrawOptions& options,
                      u64 count, double* out) {
  const double df = checked_df(options.df);
  if (box.count() != 1) refuse("the limits make ", box.count(), " boxes; give one at a time");
  const std::optional<StandardBox> standard = box.standardised(0, cov.deviations);
  if (!standard)
    refuse(
        "the box has probability 0; give low < high, with any constant variable inside its limits");
  for (std::size_t at = 0; at < count * cov.dim; ++at) out[at] = box.input_at(at % cov.dim, 0);
  const StandardBox all = with_all_variables(*standard, cov);
  if (all.kept.empty()) return;
  const double radius = guess_radius(all.ranges, df);
  const Triangle triangle = triangle_of(cov, all.kept, all.ranges, true, radius);
  const TiltedBox f(triangle, usable_tilt(triangle, df, radius, false), df, false);

  // Two more coordinates draw the last variable, and decide on acceptance.
  const std::size_t width = f.dim + 2;
  const IID sampler(width);
  std::vector<Numbers> accepted(most_tasks);
  Numbers weights(most_tasks);
  double rate = 0;
  for (u64 first = 0, tasks = first_tasks, done = 0; done < count;) {
    for_each_task(tasks, options.threads, [&] {
      return [&, points = Numbers(task_points * width), values = Buffer<double>(),
              variables = Numbers()](u64 task) mutable {
        fill_replicates(Access::points(sampler), options.seed, {first + task, 1, 0, task_points},
                        points.data());
        f.weigh(points.data(), task_points, width, values, points.data());
        accepted[task].clear();
        weights[task] = mean_of(values.data(), task_points);
        for (std::size_t i = 0; i < task_points; ++i) {
          if (!(points[(i + 1) * width - 1] < values[i])) continue;
          f.variables_of(&points[i * width], variables);
          for (const Constraint& own : triangle.constraints) {
            const Numbers& row = own.coefficients;
            accepted[task].push_back(dot(row.data(), variables.data(), row.size()));
          }
        }
      };
    });
    for (u64 task = 0; task < tasks; ++task) {
      for (std::size_t at = 0; at < accepted[task].size() && done < count; ++done) {
        for (const Constraint& own : triangle.constraints) {
          const std::size_t i = own.variable;
          out[done * cov.dim + i] = box.input_at(i, cov.deviations[i] * accepted[task][at++]);
        }
      }
    }
    const auto before = static_cast<double>(first), now = static_cast<double>(first += tasks);
    rate = (rate * before + mean_of(weights.data(), tasks) * (now - before)) / now;
    const double needed = static_cast<double>(count - done) / rate;
    if (done < count &&
        !(needed * (1 - rate) < most_caps * static_cast<double>(default_cap_for(cov.dim)))) {
      refuse("only a share of ", rounded(rate, 2), " of the points is accepted, so ",
             with_commas(count), " draws would take more than a minute; ask for fewer, or use a ",
             "Gibbs sampler. With a singular covariance, check that the limits are consistent");
    }
    tasks = static_cast<u64>(std::min<double>(1.05 * needed / task_points + 1, most_tasks));
  }
}

}  // namespace rqmc::detail

std::vector<double> rqmc::truncated_normal(const std::vector<double>& cov,
                                           const std::vector<double>& low,
                                           const std::vector<double>& high, std::size_t count,
                                           const DrawOptions& options) {
  const detail::MaskedTraps masked;
  const detail::Covariance checked(cov);
  std::vector<double> rows(count * checked.dim);
  detail::truncated_normal(checked, {low, high, options.mean, checked.dim}, options, count,
                           rows.data());
  return rows;
}
