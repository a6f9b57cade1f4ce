#include <algorithm>
#include <utility>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"

namespace rqmc::detail {
namespace {

constexpr double least_isolation = 0.4;   // A summit's distance from better points over the top's.
constexpr double exact_error = 0.05;      // In ln f. A quadratic this good needs no more terms.
constexpr std::size_t most_terms = 2000;  // Of a quadratic, whose cost grows as their square.

// A number such as -1e300 that stands for the logarithm of 0: the least of the values, which many
// of them share exactly, and far below all others.
double stand_in_for_zero(const Numbers& logs, double highest) {
  double least = infinity, next = infinity;
  for (const double x : logs) least = std::isfinite(x) ? std::min(least, x) : least;
  for (const double x : logs) next = x > least ? std::min(next, x) : next;
  const bool is_shared = std::count(logs.begin(), logs.end(), least) > 2;
  return is_shared && least < highest && next > least / 2 ? least : -infinity;
}

// The largest power, up to 1, that leaves enough effective points.
double next_power(const PooledSample& sample, const Numbers& target) {
  const auto count_at = [&](double log_power) {
    return effective_count(weights_from(sample.log_terms(target, std::exp(log_power))));
  };
  // Where f is 0 at nearly all points, no power gives many.
  double low = -40, high = 0;
  const double needed = std::min(sample.needed_count(), 0.7 * count_at(low));
  if (count_at(high) >= needed) return 1;
  for (int step = 0; step < 9; ++step)
    (count_at((low + high) / 2) >= needed ? low : high) = (low + high) / 2;
  return std::exp(low);
}

// How far ln(phi |f|) is below its top, over how far the known peaks would put it. That is about 1
// on their slopes, and falls to 0 only on the way to another.
Numbers depths_elsewhere(const PooledSample& sample, Numbers depths, const Mixture& known) {
  const Numbers expected = with_log_phi(log_ratios(known, sample.scores()), sample.scores());
  const double top = max_of(depths), expected_top = max_of(expected);
  for (std::size_t i = 0; i < depths.size(); ++i) {
    const double drop = expected_top - expected[i];
    depths[i] =
        drop > 10 + static_cast<double>(sample.dim()) ? (top - depths[i] + 1) / drop : infinity;
  }
  return depths;
}

// The best of the points that are better than all others far around them. They lie on the slopes of
// other peaks, whatever the shape of the known ones (as in nearest-better clustering).
std::vector<std::size_t> local_summits(const PooledSample& sample, const Numbers& heights,
                                       const Numbers& depths) {
  // The candidates lie far above what the known peaks would give. Some of the rest stand for all.
  const std::size_t top = argmax(heights);
  Numbers order_by(heights.size());
  WeightedPoints better{sample.dim()};
  better.add(sample.scores()[top], 0);
  for (std::size_t i = 0; i < heights.size(); ++i) {
    order_by[i] = depths[i] < 0.7 ? -heights[i] : infinity;
    if (depths[i] == infinity && i % 16 == 0 && heights[i] > heights[top] - 30)
      better.add(sample.scores()[i], 0);
  }
  std::vector<std::size_t> order = rising_order(order_by, 1e300), found;
  order.resize(std::min<std::size_t>(order.size(), 768));
  std::vector<std::pair<double, std::size_t>> ranked;
  for (const std::size_t i : order) {
    const Numbers distances = squared_distances(sample.scores().copy_of(i), better.rows());
    // The slopes of a known peak lead away from its top, so their points have better ones near.
    const double isolation = min_of(distances) / distances[0];
    if (isolation > least_isolation) ranked.emplace_back(depths[i] / (isolation * isolation), i);
    better.add(sample.scores()[i], 0);
  }
  std::sort(ranked.begin(), ranked.end());
  for (std::size_t k = 0; k < std::min<std::size_t>(ranked.size(), 2); ++k)
    found.push_back(ranked[k].second);
  return found;
}

// Around a point, and up the slope of ln |f| from there.
Mixture toward_summit(const PooledSample& sample, std::size_t i, const Numbers& target) {
  Mixture parts{sample.around(sample.scores()[i], 1)};
  const Component near = parts[0];
  const std::size_t rows = 2 * count_of(Terms::squares, sample.dim());
  if (const auto slope = fit_near(near.centre, sample.scores(), target, rows, Terms::linear)) {
    Numbers direction = slope->slope;
    if (!normalize(direction)) return parts;
    const double reach = near.rest * std::sqrt(static_cast<double>(sample.dim()));
    parts.push_back({2, near.centre, {direction}, {0.5 * reach}, 0.5 * near.rest});
    add_scaled(parts[1].centre, 0.7 * reach, direction);
  }
  return parts;
}

}  // namespace

Numbers PeakSearch::log_sizes(Numbers values) const {
  if (!has_logs_) {
    for (double& x : values) x = std::abs(x);
    kernels().log(values.data(), values.size());
  }
  for (double& x : values) x = x < infinity && x > zero_ ? x : -infinity;
  return values;
}

// The root of the sum of their squares, each in units of its own mean. That density gives the least
// sum of relative variances.
Numbers PeakSearch::log_target(const std::vector<Numbers>& values) const {
  if (values.size() == 1) return log_sizes(values[0]);
  Numbers terms;
  constexpr double none = -1e300;
  for (std::size_t output = 0; output < values.size(); ++output) {
    const double unit = log_units_[output];
    for (const double x : log_sizes(values[output]))
      terms.push_back(x > none && unit > none ? 2 * (x - unit) : none);
  }
  Numbers target = to_shares(terms, values[0].size());
  for (double& x : target) x = x > none / 2 ? x / 2 : -infinity;
  return target;
}

StageFit PeakSearch::operator()() {
  if (has_logs_ && sample_.may_search())
    zero_ = stand_in_for_zero(sample_.values(0), sample_.knows_walls() ? highest_stand_in : -1e4);
  log_units_.clear();
  for (const Numbers& values : sample_.all_values())
    log_units_.push_back(sample_.mean_of(log_sizes(values)).log());
  const Numbers target = log_target(sample_.all_values());
  StageFit fit = tempered_fit(target);
  const bool is_due = fit.is_final || sample_.has_stalled();
  if (sample_.may_search() && !has_searched_ && (std::exchange(searches_first, false) || is_due)) {
    searched = find_modes(
        sample_, [this](const Probed& at) { return log_target(at.values); }, target, fit);
    fit.is_provisional = searched.has_news;
    has_searched_ = is_due || searched.has_news;
  }
  if (searched.has_news) fit.searched = with_wide_copies(searched.parts, false, 1.05, 0.2);
  if (fit.is_final) look_elsewhere(fit, target);
  return fit;
}

StageFit PeakSearch::tempered_fit(const Numbers& target) {
  const double power = next_power(sample_, target);
  const Numbers weights = weights_from(sample_.log_terms(target, power));
  StageFit fit{{}, {}, power == 1, effective_count(weights)};
  if (fit.count == 0) return {};
  fit.at_heaviest = sample_.around_heaviest(weights);
  const WeightedPoints points = thinned(sample_.scores(), weights, sample_.most_fitted() * 3 / 2);
  for (const WeightedPoints& part : divide_into_components(points, 6)) {
    const ComponentFit found = fit_component(part);
    fit.fitted.push_back(found.component);
    // A few points do not show how narrow their peak is, or how much of the mean it holds.
    if (found.count >= 8 || fit.at_heaviest.size() >= 16) continue;
    fit.at_heaviest.push_back(sample_.around(part.rows()[argmax(part.weights)], 0.04));
  }
  if (fit.fitted.size() > 1) fit.whole = {fit_component(points).component};
  if (fit.fitted.size() == 1) regress(fit, target, power);
  return fit;
}

// A narrower peak is lost at a small power, and shows only once the known ones are set aside.
void PeakSearch::look_elsewhere(StageFit& fit, const Numbers& target) const {
  Numbers heights = with_log_phi(target, sample_.scores());
  add_scaled(heights, 1, sample_.log_measure_weights());
  const Numbers depths = depths_elsewhere(sample_, heights, fit.fitted);
  const StageFit other = fit_below_level(sample_, depths, false);
  const auto summits = local_summits(sample_, heights, depths);
  fit.ahead = with_wide_copies(other.fitted, true, 1, 0);
  fit.level = std::sqrt(other.level);
  for (const std::size_t i : summits) add_part(fit.ahead, toward_summit(sample_, i, target), 1);
  for (const std::size_t i : summits) fit.level *= depths[i];
}

// One smooth peak is nearly normal, and a quadratic in ln f finds that normal from about three
// points a coefficient (Richard and Zhang, 2007). Moments would need far more.
void PeakSearch::regress(StageFit& fit, const Numbers& target, double power) {
  const std::size_t dim = sample_.dim(), all = count_of(Terms::all, dim);
  if (dim > 256 || (fit.is_final && fit.count > 40 * static_cast<double>(all))) return;
  Numbers values = target, remoteness(values.size());
  add_scaled(values, 1, sample_.log_measure_weights());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double* z = sample_.scores()[i];
    remoteness[i] = dot(z, z, dim) / 2 - std::max(power, last_power_) * values[i];
  }
  const auto fit_with = [&](Terms terms) {
    const std::size_t rows = std::max(3 * count_of(terms, dim), sample_.stage_size() / 2);
    return fit_quadratic(sample_.scores(), values, remoteness, rows, terms);
  };
  std::optional<Quadratic> found = fit_with(Terms::squares);
  if (!(found && found->error < exact_error) && all <= most_terms && 2 * all <= sample_.size())
    found = fit_with(Terms::all);
  if (!found) return;
  // It can be trusted at a power that brings its errors down to about 1.
  const double own_power = std::min(1.0, 1.5 / found->error);
  if (own_power < power) return;
  const Component normal = normal_of(*found, own_power);
  if (!(dot(normal.centre, normal.centre) < 1e4 * static_cast<double>(dim))) return;
  last_power_ = own_power;
  // Moments are judged on the points that they were fitted to, so they get Akaike's penalty.
  const double optimism = static_cast<double>(all) / fit.count;
  const auto moment_of = [&](const Mixture& parts) {
    return log_second_moment(with_wide_copies(parts, false, 1.1, 0.1), sample_, target);
  };
  if (!fit.is_final) {
    fit.ahead = with_wide_copies({normal}, false, 1.1, 0.25);
  } else if (moment_of({normal}) < moment_of(fit.fitted) + optimism) {
    fit.fitted = {normal};
  }
}

Mixture PeakSearch::with_best_tails(const StageFit& fit) const {
  if (fit.fitted.empty() && searched.parts.empty()) return {};
  const Numbers target = log_target(sample_.all_values());
  const Mixture normal = best_for_peak(fit, searched, sample_, target, false);
  const Mixture logistic = best_for_peak(fit, searched, sample_, target, true);
  return log_second_moment(logistic, sample_, target) < log_second_moment(normal, sample_, target)
             ? logistic
             : normal;
}

}  // namespace rqmc::detail
