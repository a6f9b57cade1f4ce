#include "jobs/wide_probe.hpp"

#include <rqmc/samplers.hpp>

#include "engine/reserved.hpp"
#include "kernels/normal_scores.hpp"
#include "proposal/chosen_points.hpp"
#include "proposal/local_search.hpp"
#include "support/access.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr double farthest_probed = 6;  // A score. Inputs beyond it are absurd for many models.

// Whether the smallest of these values are spread about as widely as the largest.
bool has_like_ends(Numbers values) {
  constexpr std::size_t outer = 8, inner = 64;
  constexpr double least_ratio = 0.4;
  if (values.size() <= 2 * inner) return false;
  std::sort(values.begin(), values.end());
  const std::size_t last = values.size() - 1;
  return values[inner] - values[outer] >
         least_ratio * (values[last - outer] - values[last - inner]);
}

// Those that a checkpoint has after the first `done`, or else all the rest.
Request next_points(const Source& source, u64 done, u64 size) {
  const Span span{probe_replicates.first + done, size - done, 0, 1};
  for (const Request& stored : source.runner.stored_stages(span.first_replicate)) {
    if (stored.span.replicates <= span.replicates) return stored;
  }
  const std::size_t dim = source.set.dim;
  const u64 n = std::min(ceil_power_of_two(span.size()), floor_power_of_two(source.set.max_points));
  const Span even{probe_replicates.first + size, ceil_divide(span.size(), n), 0, n};
  Numbers scores(even.size() * dim);
  fill_replicates(source.set, source.seed, even, scores.data());
  scores.resize(span.size() * dim);
  kernels().normal_quantile(scores.data(), scores.size());
  for (double& z : scores) z = std::clamp(wide_deviation * z, -farthest_probed, farthest_probed);
  return {span, raw_values(OnFailure::allow),
          std::make_shared<ChosenPoints>(std::move(scores), dim, span.first_replicate)};
}

}  // namespace

u64 wide_probe_size(u64 budget) {
  constexpr u64 most = 256, step = 16, budget_per_point = 16;
  // The check of f's rows has the first step of this share.
  const u64 steps = (budget + few_rows_cost) / budget_per_point / step;
  return steps < 2 ? 0 : std::min(most, (steps - 1) * step);
}

WideProbe::WideProbe(const Source& source, u64 size, bool has_logs) : has_logs_(has_logs) {
  for (u64 done = 0; done < size;) {
    const Request request = next_points(source, done, size);
    const Summary summary = source.runner.run(request, 0);
    append(scores_, scores_of(request));
    values_.resize(summary.outputs - 1);
    for (std::size_t at = 0; at < summary.values.size(); at += summary.outputs) {
      const double* row = &summary.values[at];
      for (std::size_t output = 0; output < values_.size(); ++output)
        values_[output].push_back(times_weight(row[output], row[values_.size()], has_logs));
    }
    done += request.span.replicates;
  }
}

UnseenTail WideProbe::beyond(const Summary& run, std::size_t output, double sign) const {
  if (run.extremes.points == 0) return {};
  Numbers seen;
  for (const Extreme& extreme : run.extremes.by_output[output]) seen.push_back(extreme.value);
  return beyond(std::move(seen), run.extremes.points, output, sign,
                has_logs_ ? run.exponents[output] : 0);
}

UnseenTail WideProbe::beyond(Numbers seen, u64 points, std::size_t output, double sign,
                             double exponent) const {
  if (output >= values_.size()) return {};
  for (double& value : seen) value *= sign;
  Numbers values;
  const double farthest = max_of(seen);
  double size = 0;  // Points at which f failed say nothing.
  for (double value : values_[output]) {
    size += std::isnan(value) ? 0 : 1;
    if (!(std::abs(value) < infinity)) continue;
    constexpr double most_log = 600;
    if (has_logs_) value = std::exp(std::min(value - exponent * std::log(2), most_log));
    if (sign * value > farthest) values.push_back(sign * value);
  }
  if (values.empty()) return {};
  std::sort(values.begin(), values.end(), std::greater<>());

  // A bounded f passes the run's farthest value too, by about the gaps between the last few.
  constexpr std::size_t last_few = 32;
  constexpr double least_reach = 2, rounding = 1e-12;
  const auto inner =
      seen.begin() + static_cast<std::ptrdiff_t>(std::min(last_few, seen.size() - 1));
  std::nth_element(seen.begin(), inner, seen.end(), std::greater<>());
  const double reach = values[0] - farthest, last_gaps = farthest - *inner;
  if (reach <= std::max(least_reach * last_gaps, rounding * std::abs(farthest))) return {};

  // A half-space that a share q of the wide points reach has the probability Phi(2.7 Phi^-1(q)).
  const auto score_at = [&](std::size_t rank) {
    return wide_deviation * normal_score(static_cast<double>(rank) / (size + 1));
  };
  // Another shape, such as the outside of a ball, seems far likelier than the run has shown it to
  // be, so the scores are shifted to agree. Values far past most of these have another cause.
  constexpr double most_missed = 3, other_cause = 50;
  const double most_score = normal_score(most_missed / static_cast<double>(points));
  const double shift = std::min(most_score - score_at(values.size()), 0.0);
  const double cliff = farthest + other_cause * (values[values.size() / 2] - farthest);
  Numbers chances;
  for (const double value : values) {
    const double score = score_at(chances.size() + 1);
    chances.push_back(normal_chance(value > cliff ? std::min(score, most_score) : score + shift));
  }
  values.push_back(farthest);
  // Any tail that does not end has about its scale over N beyond the farthest value. With two like
  // tails, as a long sum has, that is no bias, and even points may have integrated it well.
  constexpr double ordinary_gaps = 3;
  const double ordinary = ordinary_gaps * last_gaps / static_cast<double>(points);
  const UnseenTail found{values, chances};
  return found.mean() > ordinary || !has_like_ends(seen) ? found : UnseenTail();
}

double UnseenTail::mean(std::size_t skipped) const {
  double sum = 0;
  for (std::size_t k = skipped; k < chances.size(); ++k)
    sum += chances[k - skipped] * (values[k] - values[k + 1]);
  return sum;
}

double UnseenTail::reach_of(double mean) const {
  std::size_t k = chances.size() - 1;
  for (; k > 0 && mean > chances[k] * (values[k] - values[k + 1]); --k)
    mean -= chances[k] * (values[k] - values[k + 1]);
  return values[k + 1] + std::min(mean / chances[k], (values[k] - values[k + 1]) / 2);
}

KnownStage WideProbe::as_stage(const std::vector<Window>& windows) const {
  const std::size_t count = values_[0].size();
  KnownStage stage{wide_deviation, count, scores_};
  for (const auto& [output, bounds] : windows) {
    Numbers& own = stage.values.emplace_back(values_[output]);
    for (double& value : own) value = excess_beyond(bounds, value, has_logs_);
  }
  return stage;
}

}  // namespace rqmc::detail
