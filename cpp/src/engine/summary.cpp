#include "engine/summary.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

Bounds times(Bounds bounds, double weight) { return {bounds.low * weight, bounds.high * weight}; }

}  // namespace

std::optional<Bounds> bounds_of(const Scale& scale, std::size_t output) {
  if (scale.bounds.empty()) return std::nullopt;
  return times(for_output(scale.bounds, output), scale.common_weight);
}

Scale weighted(Scale scale) {
  const double weight = std::exchange(scale.common_weight, 1);
  for (Bounds& bounds : scale.bounds) {
    const Bounds given = std::exchange(bounds, times(bounds, weight));
    if (bounds.low < bounds.high && std::isinf(bounds.low) == std::isinf(given.low) &&
        std::isinf(bounds.high) == std::isinf(given.high)) {
      continue;
    }
    refuse("the bounds times the volume ", weight, " come to (", bounds.low, ", ", bounds.high,
           "); integrate over the unit cube, and multiply by the volume yourself");
  }
  for (Bounds& bounds : scale.mean_bounds) bounds = times(bounds, weight);
  for (double& margin : scale.margins) margin *= weight;
  return scale;
}

Interval within_mean_bounds(Interval interval, Bounds mean_bounds, double margin) {
  const auto cut = [&](double x) { return std::clamp(x, mean_bounds.low, mean_bounds.high); };
  interval.low = cut(interval.low - margin);
  interval.high = cut(interval.high + margin);
  interval.estimate = cut(interval.estimate);
  return interval;
}

Interval within_mean_bounds(Interval interval, const Scale& scale, std::size_t output) {
  if (scale.bounds.empty()) return interval;
  const bool is_learned = !scale.mean_bounds.empty();
  const Bounds bounds = for_output(is_learned ? scale.mean_bounds : scale.bounds, output);
  const double margin = scale.margins.empty() ? 0 : for_output(scale.margins, output);
  return within_mean_bounds(interval, times(bounds, scale.common_weight),
                            margin * scale.common_weight);
}

double padding_factor(u64 n) {
  return static_cast<double>(ceil_power_of_two(n)) / static_cast<double>(n);
}

void write_means(const double* moments, std::size_t replicates, std::size_t outputs,
                 std::size_t output, u64 n, const Scale& scale, double* out, std::size_t stride) {
  const double factor = padding_factor(n);
  const Bounds bounds = scale.bounds.empty() ? all_finite : for_output(scale.bounds, output);
  for (std::size_t r = 0; r < replicates; ++r) {
    // Every value was inside the bounds, but rounding can carry their mean past one.
    const double mean =
        std::clamp(moments[2 * outputs * r + output] * factor, bounds.low, bounds.high);
    out[r * stride] = mean * scale.common_weight;
    if (!std::isfinite(out[r * stride])) {
      throw std::domain_error(message("the mean ", mean, " times the volume ", scale.common_weight,
                                      " overflows; let f return logarithms, with the option log"));
    }
  }
}

Numbers means_of(const Summary& summary, std::size_t output, u64 n, const Scale& scale) {
  Numbers means(summary.replicates());
  write_means(summary.moments.data(), means.size(), summary.outputs, output, n, scale, means.data(),
              1);
  return means;
}

double root_mean_square(const Summary& summary, std::size_t output, u64 n) {
  const double unit = padding_factor(n) / static_cast<double>(summary.replicates());
  double square = 0;
  for (std::size_t r = 0; r < summary.replicates(); ++r)
    square += unit * summary.moments[(2 * r + 1) * summary.outputs + output];
  return std::sqrt(square);
}

void add_points(Summary& summary, u64 n, Summary more, u64 more_n, ExtremeCounts counts) {
  if (summary.moments.size() != more.moments.size() ||
      summary.exponents.size() != more.exponents.size()) {
    refuse("the two parts of the replicates differ in size");
  }
  raise_to_common_exponents(summary, more);
  // Powers of two, so aligned parts join to the bits of the whole.
  const auto share_of = [slots = static_cast<double>(ceil_power_of_two(n + more_n))](u64 own) {
    return static_cast<double>(ceil_power_of_two(own)) / slots;
  };
  for (std::size_t k = 0; k < summary.moments.size(); ++k)
    summary.moments[k] = share_of(n) * summary.moments[k] + share_of(more_n) * more.moments[k];
  summary.extremes.merge(std::move(more.extremes), counts);
  if (more.values.empty()) return;
  Numbers values;
  values.reserve(summary.values.size() + more.values.size());
  for (std::size_t r = 0; r < more.replicates(); ++r) {
    for (const Summary* part : {&summary, &more}) {
      const std::size_t each = part->values.size() / more.replicates();
      const double* first = part->values.data() + r * each;
      values.insert(values.end(), first, first + each);
    }
  }
  summary.values = std::move(values);
}

}  // namespace rqmc::detail
