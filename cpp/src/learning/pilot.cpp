#include "learning/pilot.hpp"

#include <algorithm>

#include "engine/reserved.hpp"
#include "intervals/values.hpp"
#include "learning/learned_map.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

void fill_replicates(const PointSet& set, u64 seed, const Span& span, double* out) {
  const std::unique_ptr<Generator> generator = set.generator(seed, span.count);
  for (u64 replicate = 0; replicate < span.replicates; ++replicate) {
    generator->fill({span.first_replicate + replicate, 1, 0, span.count},
                    out + replicate * span.count * set.dim);
  }
}

Draw Pilot::draw(u64 count, u64 n, const Rotation& rotation) {
  n = std::min({n, count, floor_power_of_two(set_.max_points)});
  Request request{{learning_replicates.first + replicates_used_, count / n, 0, n}};
  request.keep.values = true;
  if (rotation.size() != 0)
    request.learned = std::make_shared<LearnedMap>(Model{dim(), rotation, {}, {}, {}});
  for (const Request& stored : runner_.stored_stages(request.span.first_replicate)) {
    if (stored.span == request.span && stored.learned && request.learned) request = stored;
  }
  add_values(runner_.run(request, 0));
  const auto* map = dynamic_cast<const LearnedMap*>(request.learned.get());
  if (keeps_points_) add_points(request.span, map != nullptr ? map->model.rotation : Rotation());
  replicates_used_ += count / n;
  size_ += count;
  return {size_ - count, count, n};
}

void Pilot::reserve(std::size_t rows) {
  if (!keeps_points_) return;
  reserve_large(points_, rows * dim());
  reserve_large(scores_, rows * dim());
}

// A point is a pure function of its indices, so it is made again here and never sent or stored.
void Pilot::add_points(const Span& span, const Rotation& rotation) {
  const std::size_t first = points_.size(), count = span.size();
  points_.resize(first + count * dim());
  fill_replicates(set_, seed_, span, &points_[first]);
  scores_.insert(scores_.end(), points_.begin() + static_cast<std::ptrdiff_t>(first),
                 points_.end());
  kernels().normal_quantile(&scores_[first], count * dim());
  if (rotation.size() == 0) return;
  rotation.apply(&scores_[first], count);
  std::copy_n(&scores_[first], count * dim(), &points_[first]);
  scores_to_cube(&points_[first], count * dim());
}

void Pilot::add_values(const Summary& summary) {
  const std::size_t outputs = summary.outputs, count = summary.values.size() / outputs;
  if (bounds_.size() == 1) bounds_.resize(outputs, bounds_[0]);
  values_.resize(outputs);
  for (std::size_t output = 0; output < outputs; ++output) {
    Numbers fresh(count);
    for (std::size_t i = 0; i < count; ++i) fresh[i] = summary.values[i * outputs + output];
    if (!summary.exponents.empty()) exponentiate(fresh, output);
    if (bounds_.size() == output) {
      const auto [least, most] = std::minmax_element(fresh.begin(), fresh.end());
      const double size = std::max(std::abs(*most), 1.0);
      bounds_.push_back(*least < *most ? Bounds{*least, *most} : Bounds{-size, size});
    }
    const UnitScale scale(bounds_[output]);
    // Without true bounds a later value may be far outside, and its square must stay finite.
    constexpr double farthest = 1e30;
    for (const double x : fresh)
      values_[output].push_back(std::clamp(scale.to_unit(x), -farthest, farthest));
  }
}

// The first draw sets the scale. Far larger values are cut, as they are in add_values.
void Pilot::exponentiate(Numbers& logs, std::size_t output) {
  constexpr double largest_log = 100;
  if (log_scales_.size() == output) log_scales_.push_back(std::max(max_of(logs), all_finite.low));
  for (double& x : logs) x = std::min(x - log_scales_[output], largest_log);
  kernels().exp(logs.data(), logs.size());
}

Rotation Pilot::best_rotation(std::size_t outputs) const {
  constexpr std::size_t most_directions = 4;  // A pilot cannot fill the boxes of many more.
  std::vector<Numbers> directions;
  const bool can_rotate = dim() != 1 && keeps_points_;
  const std::size_t wanted = can_rotate ? std::min(dim(), most_directions) : 0;
  for (std::size_t output = 0; output < outputs; ++output) {
    // Each output adds its main direction, and the last fills the frame.
    const std::size_t upto = output + 1 < outputs ? directions.size() + 1 : wanted;
    find_directions(scores(), values(output), std::min(upto, wanted), directions);
  }
  return Rotation::onto(directions);
}

VarianceByN::VarianceByN(const double* values, Draw draw) {
  constexpr std::size_t fewest_means = 16;
  Numbers means(values, values + draw.count);
  const double centre = mean_of(values, draw.count);
  for (double& mean : means) mean -= centre;
  variance_ = dot(means, means) / static_cast<double>(means.size());
  if (!(variance_ > 0)) return;
  for (u64 n = 2; n <= draw.n; n *= 2) {
    if (draw.count / n < fewest_means) break;
    for (std::size_t k = 0; k < means.size() / 2; ++k)
      means[k] = (means[2 * k] + means[2 * k + 1]) / 2;
    means.resize(means.size() / 2);
    // Add a standard error, so that luck in a few means does not decide n.
    const auto count = static_cast<double>(means.size());
    const double relative_error = std::sqrt(2 / count);
    const double variance = dot(means, means) / (count - 1) * (1 + relative_error);
    ratios_.push_back(std::min(ratios_.back(), variance * static_cast<double>(n) / variance_));
  }
}

double VarianceByN::ratio(u64 n) const {
  const std::size_t doublings = bit_length(n) - 1, measured = ratios_.size() - 1;
  if (doublings <= measured || measured == 0) return ratios_[std::min(doublings, measured)];
  // The trend of the last half of what was measured.
  const std::size_t from = measured / 2;
  const double fall = ratios_[measured] / std::max(ratios_[from], tiny);
  const double step = std::pow(fall, 1 / static_cast<double>(measured - from));
  return ratios_[measured] * std::pow(step, static_cast<double>(doublings - measured));
}

}  // namespace rqmc::detail
