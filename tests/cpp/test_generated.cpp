// Every job that learns, on generated integrands with walls, plateaus, zeros and steps. The cases
// are like those of tests/python/jobs/test_generated.py. For more, set RQMC_GENERATED_CASES.
#include <cstdlib>
#include <iostream>
#include <random>
#include <rqmc/rqmc.hpp>

#include "check.hpp"
#include "jobs/local_job.hpp"

namespace {
namespace generated {

using namespace rqmc::detail;

constexpr double threshold = 1e-3;  // f is above this just inside the rare region.

double normal_score(double chance_below, double chance_above) {
  double score = std::max(std::min(chance_below, chance_above), 1e-300);
  kernels().normal_quantile(&score, 1);
  return chance_below < chance_above ? score : -score;
}

// A chi-squared variable of 2 k degrees is below x if a Poisson one of mean x / 2 is at least k.
double score_of_radius(const double* z, std::size_t pairs) {
  const double mean = dot(z, z, 2 * pairs) / 2;
  double term = std::exp(-mean), below = 0, above = 0;
  for (std::size_t count = 0; count < pairs + 60; ++count) {
    (count < pairs ? above : below) += term;
    term *= mean / static_cast<double>(count + 1);
  }
  return normal_score(above < 0.5 ? 1 - above : below, above);
}

double score_of_largest(const double* z, std::size_t dim) {
  const double largest = *std::max_element(z, z + dim);
  const double log_chance =
      static_cast<double>(dim) * std::log1p(-std::erfc(largest / std::sqrt(2.0)) / 2);
  return normal_score(std::exp(log_chance), -std::expm1(log_chance));
}

// f depends on one standard normal statistic, so every answer is an integral in one dimension.
class Case {
 public:
  explicit Case(u64 number) : seed(number), random_(number) {}

  [[nodiscard]] double f(const double* z) const { return at_depth(statistic(z) - cut_); }
  [[nodiscard]] double log_f(const double* z) const {
    return std::max(std::log(f(z)), log_of_zero_);
  }

  template <class Function>
  [[nodiscard]] double mean_of(Function function) const {
    constexpr int steps_in_one = 1024;
    double sum = 0;
    for (int step = -14 * steps_in_one; step < 6 * steps_in_one; ++step) {
      const double depth = (step + 0.5) / steps_in_one, score = depth + cut_;
      sum += function(at_depth(depth)) * std::exp(-score * score / 2 - log_root_two_pi);
    }
    return sum / steps_in_one;
  }

  [[nodiscard]] double chance_above(double value) const {
    return mean_of([value](double y) { return y > value ? 1 : 0; });
  }

  const u64 seed;

 private:
  std::mt19937_64 random_;

 public:
  const std::size_t dim = 1 + random_() % one_of({4U, 40U});
  const u64 budget = one_of({512U, 1100U, 2048U, 5000U});

 private:
  template <class Type>
  Type one_of(std::initializer_list<Type> options) {
    return options.begin()[random_() % options.size()];
  }

  [[nodiscard]] double statistic(const double* z) const {
    if (kind_ == 1) return std::accumulate(z, z + dim, 0.0) / std::sqrt(static_cast<double>(dim));
    if (kind_ == 2 && dim > 1) return sign_ * score_of_radius(z, dim / 2);
    return kind_ == 3 ? sign_ * score_of_largest(z, dim) : z[0];
  }

  [[nodiscard]] double at_depth(double depth) const {
    if (depth > 0 && depth < width_) {
      const double peak = std::exp(-20 * (depth - 0.25) * (depth - 0.25));
      const double shapes[] = {1, depth, std::ceil(4 * depth), peak};
      return threshold + shapes[inside_];
    }
    const double fall = 3 * std::abs(depth);
    const double shapes[] = {0, 1e-4, std::exp(-fall), std::exp(-std::ceil(fall))};
    return threshold * shapes[outside_];
  }

  u64 kind_ = random_() % 4, inside_ = random_() % 4, outside_ = random_() % 4;
  double sign_ = one_of({-1, 1}), cut_ = static_cast<double>(random_() % 550) / 100;
  double width_ = one_of({infinity, infinity, 0.5, 0x1p-5});
  double log_of_zero_ = one_of({-infinity, -infinity, -999.0, -1e10, -1e300, all_finite.low});
};

// Each job returns how far the farther end of its interval is from the answer, relative to that.

double error_of(const rqmc::Interval& found, double exact) {
  CHECK(!std::isnan(found.low) && !std::isnan(found.high));
  return std::max(std::abs(found.low / exact - 1), std::abs(found.high / exact - 1));
}

double mean(const Case& own, const rqmc::Options& options) {
  const auto f = [&](const double* z) { return own.f(z); };
  return error_of(rqmc::integrate(rqmc::Sobol(own.dim), rqmc::Normal(), f, options).interval,
                  own.mean_of([](double y) { return y; }));
}

double bounded_mean(const Case& own, const rqmc::Options& given) {
  rqmc::Options options = given;
  options.bounds = rqmc::Bounds{0, 1};
  const auto f = [&](const double* z) { return own.f(z) > threshold ? 1.0 : 0.0; };
  return error_of(rqmc::integrate(rqmc::Sobol(own.dim), rqmc::Normal(), f, options).interval,
                  own.chance_above(threshold));
}

// C++ has no public job on logarithms, but Python's use these pilots.
struct RunnerOfLogarithms final : Runner {
  explicit RunnerOfLogarithms(Problem given) : problem(std::move(given)) {
    problem.reading.has_logs = true;
  }
  Summary run(const Request& request, u64) override { return summarize(problem, request); }
  Summary evaluate_afresh(const Request& request, u64 batch) override {
    return summarize(problem, request, batch);
  }
  [[nodiscard]] u64 evaluations() const override { return 0; }

  Problem problem;
};

double evidence(const Case& own, const rqmc::Options& options) {
  const auto f = [&](const double* z) { return own.log_f(z); };
  const rqmc::Sobol sobol(own.dim);
  const rqmc::Normal normal;
  LocalJob job(sobol, normal, callee_of(f, own.dim), options);
  RunnerOfLogarithms runner(job.problem);
  const Source source{runner, job.problem.set, own.seed, latest_learner, job.problem.measure};
  Goal goal = goal_of(options, job.problem.scale(), job.problem.set.max_points);
  goal.reading = runner.problem.reading;
  goal.is_posterior = own.seed % 2 == 0;
  const MainRunPlan plan = learn(source, goal);
  const Stop stop = run_main(runner, plan.goal);
  const double unit = std::exp2(std::max(stop.summary.exponents[0], -1000.0));
  return error_of(stop.intervals[0], own.mean_of([](double y) { return y; }) / unit);
}

double event(const Case& own, const rqmc::Options& options) {
  const auto f = [&](const double* z) { return own.log_f(z); };
  const auto found = rqmc::probability(rqmc::Sobol(own.dim), rqmc::Normal(), f,
                                       rqmc::above(std::log(threshold)), options);
  return error_of(found.interval, own.chance_above(threshold));
}

double system(const Case& own, const rqmc::Options& options) {
  const auto f = [&](const double* z, double* values) {
    values[0] = own.f(z);
    values[1] = own.seed % 2 == 0 ? 1 : infinity;
  };
  const auto found =
      rqmc::system_probability(rqmc::Sobol(own.dim), rqmc::Normal(), f, rqmc::System::series,
                               {rqmc::above(threshold), rqmc::below(0)}, options);
  return error_of(found.interval, own.chance_above(threshold));
}

double quantile(const Case& own, const rqmc::Options& options) {
  const double chance = own.chance_above(threshold) / 3;
  double low = threshold, high = 30;
  while (high - low > 1e-3 * low) {
    const double middle = std::sqrt(low * high);
    (own.chance_above(middle) > chance ? low : high) = middle;
  }
  const auto f = [&](const double* z) { return own.f(z); };
  const auto found = rqmc::quantile(rqmc::Sobol(own.dim), rqmc::Normal(), f, {1 - chance}, options);
  return error_of(found[0].interval, high);
}

}  // namespace generated
}  // namespace

TEST(on_generated_integrands_a_larger_budget_is_not_much_worse) {
  using namespace generated;
  const char* asked = std::getenv("RQMC_GENERATED_CASES");
  const u64 cases = asked == nullptr ? 10 : std::stoull(asked);
  u64 runs = 0, worse = 0;
  for (const auto job :
       {mean, bounded_mean, evidence, event, generated::system, generated::quantile}) {
    for (u64 k = 0; k < cases; ++k) {
      const Case own(runs++);
      rqmc::Options options;
      if (k % 3 != 1) options.adapt = true;  // Otherwise a mean is repaired.
      options.seed = own.seed;
      options.budget = own.budget;
      options.rtol = k % 4 == 0 ? 1e-3 : 0;
      const double earlier = job(own, options);
      options.budget *= 8;
      const double later = job(own, options);
      if (earlier > 0.25 || later < 4 * earlier + 0.02) continue;
      ++worse;
      std::cout << "case " << own.seed << " errs by " << earlier << ", then " << later << '\n';
    }
  }
  // One run in 500 finds by luck a region with no slope towards it. This Poisson count is passed
  // less than once in 1,000 times.
  const double expected = static_cast<double>(runs) / 500;
  CHECK(static_cast<double>(worse) <= expected + 3.1 * std::sqrt(expected) + 1.5);
}
