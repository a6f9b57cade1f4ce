#include "jobs/bulk_and_tails.hpp"

#include <map>

#include "engine/reserved.hpp"
#include "intervals/values.hpp"

namespace rqmc::detail {

double as_returned(double value, const Summary& summary, std::size_t output) {
  if (summary.exponents.empty()) return value;
  const double log = std::log(std::max(value, 0.0)) + summary.exponents[output] * std::log(2);
  return std::max(log, all_finite.low);
}

KnownStage clip(Summary& summary, u64 n, const std::vector<Window>& windows, const Source& source,
                bool has_logs) {
  const std::size_t dim = source.set.dim;
  const double none = has_logs ? -infinity : 0;
  std::map<double, Numbers> by_place;
  for (std::size_t k = 0; k < windows.size(); ++k) {
    const auto [output, bounds] = windows[k];
    for (const Extreme& extreme : summary.extremes.by_output[output]) {
      const double excess = excess_beyond(bounds, extreme.value, false);
      if (excess == 0 || extreme.replicate() >= summary.replicates()) continue;
      by_place.try_emplace(extreme.place, windows.size(), none).first->second[k] = excess;
    }
  }
  KnownStage stage{1, n * summary.replicates(), {}, std::vector<Numbers>(windows.size())};
  const auto generator = source.set.generator(source.seed, n);
  for (const auto& [place, excesses] : by_place) {
    const Extreme at{0, place};
    stage.scores.resize(stage.scores.size() + dim);
    generator->fill({at.replicate(), 1, at.index(), 1}, &stage.scores.back() + 1 - dim);
    for (std::size_t k = 0; k < windows.size(); ++k) {
      const std::size_t output = windows[k].output;
      const bool has_one = excesses[k] != none;
      stage.values[k].push_back(has_one ? as_returned(excesses[k], summary, output) : none);
      if (!has_one) continue;
      summary.moments[2 * summary.outputs * at.replicate() + output] -=
          excesses[k] / static_cast<double>(n);
    }
  }
  // Not all that lies beyond an empty window is among the extremes.
  for (const auto& [output, bounds] : windows) {
    if (bounds.low != 0 || bounds.high != 0) continue;
    for (std::size_t at = output; at < summary.moments.size(); at += summary.outputs)
      summary.moments[at] = 0;
  }
  kernels().normal_quantile(stage.scores.data(), stage.scores.size());
  return stage;
}

bool falls_short(const Summary& tails, std::size_t output, Numbers excesses, u64 plain_points,
                 bool is_trusted) {
  if (excesses.empty()) return false;
  for (double& x : excesses) {
    constexpr double most_log = 600;
    if (!tails.exponents.empty())
      x = std::exp(std::min(x - tails.exponents[output] * std::log(2), most_log));
  }
  const double sign = max_of(excesses) >= -min_of(excesses) ? 1 : -1;
  for (double& x : excesses) x *= sign;
  std::sort(excesses.begin(), excesses.end(), std::greater<>());
  excesses.push_back(0);
  // A level that k points have reached has a Poisson mean of at least this, 99 times in 100
  // (Wilson and Hilferty).
  const auto least_count = [is_trusted](double k) {
    constexpr double score = 2.33, chance = 0.01;
    if (!is_trusted) return k / 2;
    return std::max(k * std::pow(1 - 1 / (9 * k) - score / (3 * std::sqrt(k)), 3), chance);
  };
  double least = 0;
  for (std::size_t k = 0; k + 1 < excesses.size(); ++k) {
    constexpr double other_side = 3;  // It may be larger than it seems, too.
    least += excesses[k] < 0 ? other_side * excesses[k]
                             : least_count(static_cast<double>(k + 1)) *
                                   (excesses[k] - std::max(excesses[k + 1], 0.0));
  }
  const Interval found = student_interval(means_of(tails, output, 1, {}));
  return least > 0 &&
         std::max(sign * found.low, sign * found.high) < least / static_cast<double>(plain_points);
}

Summary BulkAndTails::bulk_of(const Request& request) {
  const Span& span = request.span;
  if (span.start != 0) return inner_.run({span, request.keep, clipping_}, 0);
  Summary bulk = known_bulk_;
  for (u64 n = known_n_; n < span.count; n *= 2) {
    const Request more{{0, span.replicates, n, n}, request.keep, clipping_};
    add_second_half(bulk, inner_.run(more, 0), request.keep.extremes);
  }
  return bulk;
}

Summary BulkAndTails::run(const Request& request, u64) {
  Span span = request.span;
  const bool is_first = span.start == 0;
  Summary sum = bulk_of(request);
  span.first_replicate += repair_replicates.first;
  if (is_first) span.count = first_n_;
  Summary part = inner_.run({span, request.keep, map_}, 0);
  for (double& moment : part.moments) moment *= padding_factor(span.count);
  if (is_first) {
    tails = part;
  } else {
    add_second_half(tails, part, request.keep.extremes);
  }
  add_tails(sum, std::move(part));
  return sum;
}

void BulkAndTails::add_tails(Summary& sum, Summary part) const {
  raise_to_common_exponents(sum, part);
  for (const auto& [output, _] : windows_) {
    const double bulk = mean_and_deviation(means_of(sum, output, 1, {})).mean;
    for (std::size_t at = output; at < sum.moments.size(); at += 2 * sum.outputs)
      sum.moments[at] += part.moments[at];
    sum.extremes.by_output[output] = std::move(part.extremes.by_output[output]);
    for (Extreme& extreme : sum.extremes.by_output[output]) extreme.value += bulk;
  }
  // Every output must have as many.
  std::size_t fewest = sum.extremes.by_output[0].size();
  for (const auto& kept : sum.extremes.by_output) fewest = std::min(fewest, kept.size());
  Extremes even;
  even.merge(std::move(sum.extremes), {fewest / 2, fewest - fewest / 2});
  even.points = part.extremes.points;
  sum.extremes = std::move(even);
}

}  // namespace rqmc::detail
