#include "engine/summary.hpp"

#include <algorithm>
#include <cmath>

#include "support/buffer.hpp"

namespace rqmc::detail {
namespace {

constexpr double ln2 = 0.6931471805599453;
constexpr double least_exponent = -0x1p60;  // Stands for the logarithm of 0.

// 0 for a ratio too small to matter, so that no denormal number, with its own rounding, arises.
double power_of_two(double exponent) {
  return exponent < -900 ? 0 : std::ldexp(1.0, static_cast<int>(exponent));
}

}  // namespace

Summary exponentiated(Summary logs, const Span& span, Keep keep) {
  const ExtremeCounts counts = keep.extremes;
  const std::size_t outputs = logs.outputs, size = logs.values.size();
  Summary summary{outputs, Numbers(span.replicates * 2 * outputs), {}, {}};
  summary.exponents.assign(outputs, least_exponent);

  if (keep.values) summary.values = logs.values;

  // exp(x) = 2^twos exp(rest), where only the first factor depends on the scale.
  Numbers twos(size), values = std::move(logs.values);
  for (std::size_t at = 0; at < size; at += outputs) {
    for (std::size_t i = at; i < at + outputs; ++i) {
      twos[i] = std::clamp(std::floor(values[i] / ln2), least_exponent, -least_exponent);
      values[i] = std::min(values[i] - twos[i] * ln2, 1.0);
      summary.exponents[i - at] = std::max(summary.exponents[i - at], twos[i]);
    }
  }
  kernels().exp(values.data(), size);
  for (std::size_t at = 0; at < size; at += outputs) {
    for (std::size_t i = at; i < at + outputs; ++i) {
      values[i] *= power_of_two(twos[i] - summary.exponents[i - at]);
    }
  }

  ExtremeCollector collector(counts, outputs, span.size());
  Buffer<double> scratch(span.count * outputs);
  for (u64 replicate = 0; replicate < span.replicates; ++replicate) {
    const double* own = &values[replicate * span.count * outputs];
    double* row = &summary.moments[replicate * 2 * outputs];
    kernels().column_means(own, span.count, outputs, scratch.data(), row, row + outputs);
    if (counts.total() == 0) continue;
    kernels().transpose(own, span.count, outputs, scratch.data(), span.count);
    collector.add(scratch.data(), {span.first_replicate + replicate, 1, span.start, span.count});
  }
  if (counts.total() != 0) summary.extremes.merge(collector.take(), counts);
  return summary;
}

void raise_to_common_exponents(Summary& one, Summary& other) {
  Numbers exponents = one.exponents;
  for (std::size_t k = 0; k < exponents.size(); ++k)
    exponents[k] = std::max(exponents[k], other.exponents[k]);
  raise_exponents(one, exponents);
  raise_exponents(other, exponents);
}

void raise_exponents(Summary& summary, const Numbers& exponents) {
  const std::size_t outputs = summary.outputs;
  for (std::size_t output = 0; output < summary.exponents.size(); ++output) {
    const double factor = power_of_two(summary.exponents[output] - exponents[output]);
    summary.exponents[output] = exponents[output];
    for (std::size_t at = output; at < summary.moments.size(); at += 2 * outputs) {
      summary.moments[at] *= factor;
      summary.moments[at + outputs] *= factor * factor;
    }
    if (output >= summary.extremes.by_output.size()) continue;
    for (Extreme& extreme : summary.extremes.by_output[output]) extreme.value *= factor;
  }
}

}  // namespace rqmc::detail
