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
  kernels().normal_quantile(stage.scores.data(), stage.scores.size());
  return stage;
}

Summary BulkAndTails::run(const Request& request, u64) {
  Span span = request.span;
  const bool is_first = span.start == 0;
  Summary sum = is_first ? first_bulk_ : inner_.run({span, request.keep, clipping_}, 0);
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
  sum.extremes.points = part.extremes.points;
}

}  // namespace rqmc::detail
