#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

constexpr double least_isolation = 0.4;   // A summit's distance from better points over the top's.
constexpr double exact_error = 0.05;      // In ln f. A quadratic this good needs no more terms.
constexpr std::size_t most_terms = 2000;  // Of a quadratic, whose cost grows as their square.

// The largest power, up to 1, that leaves enough effective points.
double next_power(const PooledSample& sample, const Numbers& target) {
  const auto count_at = [&](double log_power) {
    return effective_count(weights_from(sample.log_terms(target, std::exp(log_power))));
  };
  constexpr double least_log_power = -40;
  constexpr int bisections = 9;
  double low = least_log_power, high = 0;
  // Where f is 0 at nearly all points, no power gives many.
  constexpr double share_of_most = 0.7;
  const double needed = std::min(sample.needed_count(), share_of_most * count_at(low));
  if (count_at(high) >= needed) return 1;
  for (int step = 0; step < bisections; ++step) {
    const double middle = (low + high) / 2;
    if (count_at(middle) >= needed) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return std::exp(low);
}

// How far ln(phi |f|) is below its top, over how far the known peaks would put it. That is about 1
// on their slopes, and falls to 0 only on the way to another.
Numbers depths_elsewhere(const PooledSample& sample, Numbers depths, const Mixture& known) {
  constexpr double least_drop = 10;  // And 1 more an input. Nearer points belong to a known peak.
  const Numbers expected = with_log_phi(log_ratios(known, sample.scores()), sample.scores());
  const double top = max_of(depths), expected_top = max_of(expected);
  for (std::size_t i = 0; i < depths.size(); ++i) {
    const double drop = expected_top - expected[i];
    const bool is_elsewhere = drop > least_drop + static_cast<double>(sample.dim());
    depths[i] = is_elsewhere ? (top - depths[i] + 1) / drop : infinity;
  }
  return depths;
}

// The best of the points that are better than all others far around them. They lie on the slopes of
// other peaks, whatever the shape of the known ones (as in nearest-better clustering).
std::vector<std::size_t> local_summits(const PooledSample& sample, const Numbers& heights,
                                       const Numbers& depths) {
  // The candidates lie far above what the known peaks would give. Some of the rest stand for all.
  constexpr double most_depth = 0.7, most_drop_of_rest = 30;
  constexpr std::size_t stride_of_rest = 16, most_ranked = 768, most_summits = 2;
  constexpr double any_finite = 1e300;
  const std::size_t top = argmax(heights);
  Numbers order_by(heights.size());
  WeightedPoints better{sample.dim()};
  better.add(sample.scores()[top], 0);
  for (std::size_t i = 0; i < heights.size(); ++i) {
    order_by[i] = depths[i] < most_depth ? -heights[i] : infinity;
    const bool is_on_known = depths[i] == infinity && heights[i] > heights[top] - most_drop_of_rest;
    if (is_on_known && i % stride_of_rest == 0) better.add(sample.scores()[i], 0);
  }
  std::vector<std::size_t> order = rising_order(order_by, any_finite), found;
  order.resize(std::min(order.size(), most_ranked));
  std::vector<std::pair<double, std::size_t>> ranked;
  for (const std::size_t i : order) {
    const Numbers distances = squared_distances(sample.scores().copy_of(i), better.rows());
    // The slopes of a known peak lead away from its top, so their points have better ones near.
    const double isolation = min_of(distances) / distances[0];
    if (isolation > least_isolation) ranked.emplace_back(depths[i] / (isolation * isolation), i);
    better.add(sample.scores()[i], 0);
  }
  std::sort(ranked.begin(), ranked.end());
  for (std::size_t k = 0; k < std::min(ranked.size(), most_summits); ++k)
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
    constexpr double uphill_share = 2, narrowing = 0.5, uphill_step = 0.7;
    parts.push_back(
        {uphill_share, near.centre, {direction}, {narrowing * reach}, narrowing * near.rest});
    add_scaled(parts[1].centre, uphill_step * reach, direction);
  }
  return parts;
}

}  // namespace

double stand_in_for_zero(const Numbers& logs, double highest) {
  constexpr int fewest_sharing = 3;
  double least = infinity, next = infinity;
  for (const double x : logs) {
    if (std::isfinite(x)) least = std::min(least, x);
  }
  for (const double x : logs) {
    if (x > least) next = std::min(next, x);
  }
  const bool is_shared = std::count(logs.begin(), logs.end(), least) >= fewest_sharing;
  const bool is_far_below = least < highest && next > least / 2;
  return is_shared && is_far_below ? least : -infinity;
}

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
  constexpr double none = -1e300;  // For the logarithm of 0, since to_shares needs finite ones.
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
  if (has_logs_ && sample_.may_search()) {
    constexpr double highest_before_walls = -1e4;  // See latest_learner.
    const double highest = sample_.is_current() ? highest_stand_in : highest_before_walls;
    zero_ = stand_in_for_zero(sample_.values(0), highest);
  }
  log_units_.clear();
  for (const Numbers& values : sample_.all_values())
    log_units_.push_back(sample_.mean_of(log_sizes(values)).log());
  const Numbers target = log_target(sample_.all_values());
  StageFit fit = tempered_fit(target);
  const bool is_due = fit.is_final || sample_.has_stalled();
  if (has_searched_ && is_due && has_passed_summits(target)) has_searched_ = false;
  if (sample_.may_search() && !has_searched_ && (searches_first || is_due)) {
    searches_first = false;
    ++searches_;
    const Objective objective = [this](const Probed& at) { return log_target(at.values); };
    const double rounding = std::max(goal_.rounding_seen({}), rounding_in(sample_.values(0)));
    Searched found =
        find_modes(sample_, objective, target, fit, sample_.is_current() ? rounding : 0);
    if (!found.parts.empty()) searched = std::move(found);
    fit.is_provisional = searched.has_news;
    has_searched_ = is_due || searched.has_news;
  }
  constexpr double wide_share = 0.2;
  if (searched.has_news)
    fit.searched = with_wide_copies(searched.parts, Tails::normal, searched_widening, wide_share);
  if (fit.is_final) look_elsewhere(fit, target);
  return fit;
}

// Whether the stages have come upon a higher peak than the search did, which may have relatives.
bool PeakSearch::has_passed_summits(const Numbers& target) const {
  constexpr int most_searches = 3;
  constexpr double clear_rise = 2;
  if (!sample_.is_current() || searched.parts.empty() || searches_ >= most_searches) return false;
  return max_of(sample_.heights(target)) > searched.height + clear_rise;
}

StageFit PeakSearch::tempered_fit(const Numbers& target) {
  const double power = next_power(sample_, target);
  const Numbers weights = weights_from(sample_.log_terms(target, power));
  StageFit fit;
  fit.is_final = power == 1;
  fit.count = effective_count(weights);
  if (fit.count == 0) return {};
  fit.at_heaviest = sample_.around_heaviest(weights);
  const std::size_t most_fitted = sample_.most_fitted() * 3 / 2;
  const WeightedPoints points = thinned(sample_.scores(), weights, most_fitted);
  for (const WeightedPoints& part : divide_into_components(points, usual_halvings)) {
    const ComponentFit found = fit_component(part);
    fit.fitted.push_back(found.component);
    // A few points do not show how narrow their peak is, or how much of the mean it holds.
    constexpr double enough_points = 8;
    constexpr std::size_t most_heaviest = 16;
    if (found.count >= enough_points || fit.at_heaviest.size() >= most_heaviest) continue;
    const double* heaviest = part.rows()[argmax(part.weights)];
    fit.at_heaviest.push_back(sample_.around(heaviest, StageFit::heavy_share));
  }
  if (fit.fitted.size() > 1) fit.whole = {fit_component(points).component};
  if (fit.fitted.size() == 1) regress(fit, target, power);
  return fit;
}

// A narrower peak is lost at a small power, and shows only once the known ones are set aside.
void PeakSearch::look_elsewhere(StageFit& fit, const Numbers& target) const {
  const Numbers heights = sample_.heights(target);
  const Numbers depths = depths_elsewhere(sample_, heights, fit.fitted);
  const StageFit other = fit_below_level(sample_, depths, Search::further);
  const auto summits = local_summits(sample_, heights, depths);
  fit.ahead = with_long_tails(other.fitted);
  fit.level = std::sqrt(other.level);
  for (const std::size_t i : summits) add_part(fit.ahead, toward_summit(sample_, i, target), 1);
  for (const std::size_t i : summits) fit.level *= depths[i];
}

// One smooth peak is nearly normal, and a quadratic in ln f finds that normal from about three
// points a coefficient (Richard and Zhang, 2007). Moments would need far more.
void PeakSearch::regress(StageFit& fit, const Numbers& target, double power) {
  constexpr std::size_t most_regressed_dim = 256, rows_per_term = 3, fewest_rows_per_term = 2;
  constexpr double ample_per_term = 40;  // With so many effective points, moments do as well.
  const std::size_t dim = sample_.dim(), all = count_of(Terms::all, dim);
  const bool has_ample = fit.is_final && fit.count > ample_per_term * static_cast<double>(all);
  if (dim > most_regressed_dim || has_ample) return;
  Numbers values = target, remoteness(values.size());
  add_scaled(values, 1, sample_.log_measure_weights());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double* z = sample_.scores()[i];
    remoteness[i] = dot(z, z, dim) / 2 - std::max(power, last_power_) * values[i];
  }
  const auto fit_with = [&](Terms terms) {
    const std::size_t rows =
        std::max(rows_per_term * count_of(terms, dim), sample_.stage_size() / 2);
    return fit_quadratic(sample_.scores(), values, remoteness, rows, terms);
  };
  std::optional<Quadratic> found = fit_with(Terms::squares);
  const bool is_exact = found && found->error < exact_error;
  const bool can_fit_all = all <= most_terms && fewest_rows_per_term * all <= sample_.size();
  if (!is_exact && can_fit_all) found = fit_with(Terms::all);
  if (!found) return;
  // It can be trusted at a power that brings its errors down to about 1.
  constexpr double trusted_error = 1.5;
  const double own_power = std::min(1.0, trusted_error / found->error);
  if (own_power < power) return;
  const Component normal = normal_of(*found, own_power);
  constexpr double most_mean_square = 1e4;  // Of the scores of its centre.
  if (!(dot(normal.centre, normal.centre) < most_mean_square * static_cast<double>(dim))) return;
  last_power_ = own_power;
  // Moments are judged on the points that they were fitted to, so they get Akaike's penalty.
  const double optimism = static_cast<double>(all) / fit.count;
  const auto moment_of = [&](const Mixture& parts) {
    constexpr double wide_share = 0.1;
    const Mixture mixture = with_wide_copies(parts, Tails::normal, usual_widening, wide_share);
    return log_second_moment(mixture, sample_, target);
  };
  if (!fit.is_final) {
    fit.ahead = with_usual_copies({normal}, Tails::normal);
  } else if (moment_of({normal}) < moment_of(fit.fitted) + optimism) {
    fit.fitted = {normal};
  }
}

Mixture PeakSearch::with_best_tails(const StageFit& fit) const {
  if (fit.fitted.empty() && searched.parts.empty()) return {};
  const Numbers target = log_target(sample_.all_values());
  const Mixture normal = best_for_peak(fit, searched, sample_, target, Tails::normal);
  const Mixture logistic = best_for_peak(fit, searched, sample_, target, Tails::logistic);
  const double of_logistic = log_second_moment(logistic, sample_, target);
  const double of_normal = log_second_moment(normal, sample_, target);
  return of_logistic < of_normal ? logistic : normal;
}

Mixture PeakSearch::refined(StageFit& fit) {
  constexpr int most_stages = 4;
  constexpr double wide_share = 0.4;
  Mixture parts = with_best_tails(fit);
  if (!sample_.is_current() || !fit.is_final) return parts;
  const auto target = [this] { return log_target(sample_.all_values()); };
  const std::size_t count = sample_.stage_size();
  int stages = 0;
  for (; stages < most_stages && sample_.has_spare_room_for(count); ++stages) {
    if (sum_of(gaps_of(parts, sample_, target())) < least_gap_share) break;
    const Mixture covered = with_gaps_covered(parts, sample_, target());
    sample_.draw(with_wide_copies(covered, Tails::logistic, no_widening, wide_share), count, count);
  }
  if (StageFit again = stages == 0 ? StageFit() : tempered_fit(target()); again.is_final) {
    fit = std::move(again);
    parts = with_best_tails(fit);
  }
  return with_gaps_covered(parts, sample_, target());
}

}  // namespace rqmc::detail
