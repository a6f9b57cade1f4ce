// The default interval from values that a user has made, which may be skewed, correlated or
// rounded.
#include <algorithm>
#include <cmath>

#include "intervals/values.hpp"
#include "jobs/jobs.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

// Of each value with the next. It is taken from their ranks, so that a few large ones cannot hide
// it.
double serial_correlation(const Numbers& values) {
  Numbers sorted = values;
  std::sort(sorted.begin(), sorted.end());
  double products = 0, squares = 0, previous = 0;
  for (const double value : values) {
    const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), value);
    const auto centred = static_cast<double>((first - sorted.begin()) - (sorted.end() - end));
    products += previous * centred;
    squares += centred * centred;
    previous = centred;
  }
  return squares > 0 ? products / squares : 0;
}

Numbers batch_means(const Numbers& values, std::size_t batches) {
  Numbers means;
  for (std::size_t k = 0; k < batches; ++k) {
    const std::size_t first = k * values.size() / batches, end = (k + 1) * values.size() / batches;
    means.push_back(mean_and_deviation({&values[first], end - first}).mean);
  }
  return means;
}

// The means of batches that are long enough to look independent; the values, if they do already.
Numbers decorrelated(Numbers values) {
  constexpr double clear_score = 3.3;  // Independent values pass it once in 2,000.
  constexpr double times_a_batch = 8;  // Their variance is then too small by a sixteenth.
  constexpr std::size_t most_examined = 1 << 16;
  // The order of sorted values says nothing of how they were made.
  if (std::is_sorted(values.begin(), values.end()) ||
      std::is_sorted(values.rbegin(), values.rend()))
    return values;
  for (;;) {
    const Numbers examined = batch_means(values, std::min(values.size(), most_examined));
    const auto count = static_cast<double>(examined.size());
    const double found = serial_correlation(examined);
    if (found * std::sqrt(count) < clear_score) return values;
    // With Kendall's correction for its bias, in an autoregression of order 1.
    const double correlation = std::min(found + (1 + 3 * found) / count, 1.0);
    const double batches = count * (1 - correlation) / (1 + correlation) / times_a_batch;
    values = batch_means(values, static_cast<std::size_t>(std::max(batches, 2.0)));
  }
}

Tail tail_of_values(const Numbers& values, double mean) {
  ExtremeCollector collector(keep_for_tails.extremes, 1, values.size());
  collector.add(values.data(), {0, 1, 0, values.size()});
  Extremes extremes;
  extremes.merge(collector.take(), keep_for_tails.extremes);
  return tail_of_sample(extremes.by_output[0], values.size(), mean);
}

}  // namespace

Interval interval_of_values(Values values, Options options, double rounding, std::size_t output,
                            Diagnosis& diagnosis) {
  const bool is_default = diagnosis.widens = !options.method;
  if (is_default) options.method = default_method_for_values(options.bounds, options.side);
  Scale scale;
  if (options.bounds) scale.bounds = {*options.bounds};
  Goal goal = goal_of(options, scale, 1);
  goal.widens_for_tails = goal.widens_for_doubts = is_default;
  Interval found = goal.interval_of(values, 0, goal.confidence);

  const Numbers all(values.data, values.data + values.size);
  const Tail tail = goal.judged(tail_of_values(all, found.estimate));
  found = with_tail(found, values, tail, goal);
  check_mean(found, tail, output, {{}, {}, values.size, values.size}, diagnosis);
  if (is_default && found.guarantee == Guarantee::asymptotic)
    found = widened_for_doubt(found, tail, values.size, goal);

  const Numbers means = is_default ? decorrelated(all) : all;
  if (means.size() < values.size) {
    const Interval batched = student_interval(means, goal.confidence, goal.side);
    found.guarantee = Guarantee::asymptotic;
    found.low = std::min(found.low, batched.low);
    found.high = std::max(found.high, batched.high);
    diagnosis.add(codes::correlated, output, "the values",
                  message(" resemble their neighbours, so the interval comes from the means of ",
                          with_commas(means.size()),
                          " batches and has no guarantee; give independent values, or shuffle "
                          "them if they are only grouped"));
  }

  const double size = std::hypot(found.estimate, mean_and_deviation(values).deviation);
  rounding = std::max(rounding, rounding_in(all));
  const double margin = rounding > 0 ? rounding * size : 0;
  if (is_default) found = within_mean_bounds(found, {-infinity, infinity}, margin);
  check_rounding(margin, found, output, diagnosis);
  return goal.finished(found, 0, values.size);
}

Method default_method_for_values(std::optional<Bounds> bounds, Side side) {
  return bounds && !objection_to_side(*bounds, side) ? Method::gaffke : Method::student;
}

}  // namespace rqmc::detail
