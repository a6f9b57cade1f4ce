#include "quantiles/pooled_values.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "intervals/values.hpp"
#include "stopping/tails.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// Dealing the entries into bins of equal width leaves little to compare. At worst one bin has all.
void sort_by_value(std::vector<Extreme>& entries) {
  const auto precedes = [](const Extreme& a, const Extreme& b) {
    return a.value < b.value || (a.value == b.value && a.place < b.place);
  };
  if (entries.empty()) return;
  const auto [least, most] = std::minmax_element(entries.begin(), entries.end(), precedes);
  const std::size_t last = entries.size() / 8;
  const double low = least->value, scale = static_cast<double>(last) / (most->value - low);
  const auto bin_of = [&](const Extreme& entry) {
    const double place = (entry.value - low) * scale;
    const bool is_usable = std::isfinite(scale) && scale > 0 && place > 0;
    return is_usable ? std::min(static_cast<std::size_t>(place), last) : 0;
  };
  std::vector<std::size_t> next(last + 2);
  for (const Extreme& entry : entries) ++next[bin_of(entry) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Extreme> dealt(entries.size());
  for (const Extreme& entry : entries) dealt[next[bin_of(entry)]++] = entry;
  for (std::size_t bin = 0, first = 0; bin <= last; first = next[bin++]) {
    std::sort(dealt.data() + first, dealt.data() + next[bin], precedes);
  }
  entries = std::move(dealt);
  poll_interrupt();
}

// The first place in [first, end) that passes a test which all later places pass too; or `end`.
template <class Test>
std::size_t first_passing(std::size_t first, std::size_t end, Test test) {
  while (first < end) {
    const std::size_t middle = first + (end - first) / 2;
    if (test(middle)) {
      end = middle;
    } else {
      first = middle + 1;
    }
  }
  return first;
}

Interval on_side(Interval found, Side side) {
  if (side == Side::upper || found.low == infinity) found.low = -infinity;
  if (side == Side::lower || found.high == -infinity) found.high = infinity;
  return found;
}

}  // namespace

PooledValues::PooledValues(std::vector<Extreme> extremes, std::size_t smallest, Numbers their_means,
                           u64 points)
    : n(points),
      replicates(their_means.size()),
      means(std::move(their_means)),
      gap(extremes.size() == n * replicates ? extremes.size()
                                            : std::min(smallest, extremes.size())) {
  sort_by_value(extremes);
  values.reserve(extremes.size());
  owners.reserve(extremes.size());
  for (const auto& [value, replicate] : extremes) {
    if (!(replicate >= 0 && replicate < static_cast<double>(replicates)))
      refuse("a value has no replicate");
    values.push_back(value + 0.0);  // Whether 0 or -0 was kept depends on the order of the tasks.
    owners.push_back(static_cast<std::size_t>(replicate));
  }
}

PooledValues::PooledValues(const Numbers& all, const Numbers& their_weights, u64 points,
                           double most)
    : n(points), replicates(all.size() / n), gap(all.size()), most_weight(most) {
  std::vector<Extreme> sorted(all.size());
  for (std::size_t at = 0; at < all.size(); ++at) sorted[at] = {all[at], static_cast<double>(at)};
  sort_by_value(sorted);
  values.reserve(sorted.size());
  owners.reserve(sorted.size());
  for (const auto& [value, place] : sorted) {
    values.push_back(value);
    owners.push_back(static_cast<std::size_t>(place) / n);
    weights.push_back(their_weights[static_cast<std::size_t>(place)]);
  }
}

AtLevel::AtLevel(const PooledValues& pooled, double level)
    : pooled_(pooled),
      level_(level),
      total_(static_cast<double>(pooled.n * pooled.replicates)),
      dropped_(total_ - static_cast<double>(pooled.values.size())),
      end_(pooled.values.size()) {
  if (is_weighted()) {
    // The rank of each value is the weight up to it, or minus the weight past it.
    counts_from_below_ = level < 0.5;
    origin_ = counts_from_below_ ? 0 : 1;
    ranks_.resize(end_);
    double sum = 0;
    for (std::size_t k = 0; counts_from_below_ && k < end_; ++k)
      ranks_[k] = sum += pooled.weights[k];
    for (std::size_t k = end_; !counts_from_below_ && k-- > 0; sum -= pooled.weights[k])
      ranks_[k] = sum;
  } else {
    counts_from_below_ = rank_of_level() <= static_cast<double>(pooled.gap);
    (counts_from_below_ ? end_ : first_) = pooled.gap;
  }
  estimate_ = at_rank(rank_of_level(), std::numeric_limits<double>::quiet_NaN());
}

double AtLevel::rank_of_level() const {
  if (!is_weighted()) return std::max(std::ceil(level_ * total_ * (1 - 1e-15)), 1.0);
  const double rounding = std::min(2e-16 * level_, 1e-9 * (1 - level_));  // Of 0.9, say, at a tie.
  return std::min((level_ - origin_ - rounding) * total_, ranks_.back());
}

std::size_t AtLevel::weighted_place(double rank) const {
  return first_passing(0, ranks_.size(), [&](std::size_t k) { return ranks_[k] >= rank; });
}

double AtLevel::at_rank(double rank, double otherwise) const {
  if (is_weighted()) {
    const bool is_inside = rank > -origin_ * total_ && rank <= ranks_.back();
    return is_inside ? pooled_.values[weighted_place(rank)] : otherwise;
  }
  const auto gap = static_cast<double>(pooled_.gap);
  const double place = rank <= gap ? rank - 1 : rank - 1 - dropped_;
  const bool is_kept = rank >= 1 && rank <= total_ && (rank <= gap || place >= gap);
  return is_kept ? pooled_.values[static_cast<std::size_t>(place)] : otherwise;
}

// For each replicate. Ties with the innermost kept value may have been dropped, and then count on
// the inner side of x.
Numbers AtLevel::shares_below(double x, bool or_equal) const {
  const Numbers& values = pooled_.values;
  const std::size_t cut = first_passing(
      first_, end_, [&](std::size_t k) { return or_equal ? values[k] > x : values[k] >= x; });
  Numbers shares(pooled_.replicates);
  for (std::size_t k = counts_from_below_ ? 0 : cut; k < (counts_from_below_ ? cut : end_); ++k) {
    shares[pooled_.owners[k]] += is_weighted() ? pooled_.weights[k] : 1;
  }
  for (double& share : shares) {
    share /= static_cast<double>(pooled_.n);
    if (!counts_from_below_) share = (1 - origin_) - share;
  }
  return shares;
}

// Each replicate's mean of max(f - the quantile, 0).
Numbers AtLevel::mean_excesses() const {
  const bool has_upper_tail = !counts_from_below_ || dropped_ == 0;
  Numbers sums(pooled_.replicates);
  for (std::size_t k = first_; k < end_; ++k) {
    const double gap = pooled_.values[k] - estimate_;
    sums[pooled_.owners[k]] +=
        (is_weighted() ? pooled_.weights[k] : 1) * std::max(has_upper_tail ? gap : -gap, 0.0);
  }
  for (std::size_t r = 0; r < sums.size(); ++r) {
    sums[r] /= static_cast<double>(pooled_.n);
    if (!has_upper_tail) sums[r] += pooled_.means[r] - estimate_;
  }
  return sums;
}

double AtLevel::count_beyond() const {
  const double expected = std::min(level_, 1 - level_) * total_;
  if (!is_weighted()) return expected;
  Numbers beyond;
  double sum = 0, largest = 1e-300, squares = 0;
  for (std::size_t k = 0; k < end_; ++k) {
    const double x = pooled_.values[k];
    if (!(counts_from_below_ ? x <= estimate_ : x >= estimate_)) continue;
    sum += beyond.emplace_back(pooled_.weights[k]);
    largest = std::max(largest, beyond.back());
  }
  if (sum < 0.999 * expected) return 0;  // All the weights together fall short of the level.
  for (const double weight : beyond) squares += (weight / largest) * (weight / largest);
  return (sum / largest) * (sum / largest) / std::max(squares, 1.0);
}

// Whether the mean above the quantile looks to have an infinite variance.
bool AtLevel::has_heavy_tail() const {
  constexpr std::size_t count = keep_for_tails.extremes.largest;
  if (total_ < 2 * count) return false;
  if (!is_weighted() && at_rank(total_ - count + 1, infinity) == infinity) return false;
  const double* past = pooled_.values.data() + pooled_.values.size();
  Numbers terms(is_weighted() ? pooled_.values.data() : past - count, past);
  for (std::size_t k = 0; is_weighted() && k < end_; ++k) {
    terms[k] = pooled_.weights[k] * std::max(terms[k] - estimate_, 0.0);
  }
  double mean = mean_and_deviation(is_weighted() ? terms : pooled_.means).mean;
  const auto largest = terms.end() - count;
  if (is_weighted()) std::nth_element(terms.begin(), largest, terms.end());
  // Only the upper tail matters, so the lower is filled in with the mean.
  mean = std::min(mean, *largest);
  std::vector<Extreme> extremes(count, {mean, 0});
  for (auto term = largest; term != terms.end(); ++term) extremes.push_back({*term, 0});
  return tail_of(extremes, pooled_.n * pooled_.replicates, mean).caveat == Caveat::heavy_tail;
}

// The pooled quantiles at the level plus and minus t standard errors of the share there.
Bounds AtLevel::by_woodruff(double tail) const {
  // At an atom the share jumps, and either side of the jump may be the one in doubt. The inner side
  // is unknown, and far from the level, if the atom reaches past the kept values.
  const bool is_inmost = dropped_ > 0 && first_ < end_ &&
                         estimate_ == pooled_.values[counts_from_below_ ? end_ - 1 : first_];
  double deviation = 0;
  for (const bool or_equal : {false, true}) {
    if (is_inmost && or_equal == counts_from_below_) continue;
    deviation =
        std::max(deviation, mean_and_deviation(shares_below(estimate_, or_equal)).deviation);
  }
  const double t = student_quantile(tail, pooled_.replicates - 1);
  const double reach = t * deviation / std::sqrt(pooled_.replicates) * total_;
  // Even points can give every replicate the same share, but the quantile still lies in a gap
  // between values. So allow at least the ranks that a count of none would.
  const double least_points = -std::log(tail), rank = (level_ - origin_) * total_;
  if (!is_weighted()) {
    const double ranks = std::max(reach, least_points);
    return {at_rank(std::floor(rank - ranks), -infinity),
            at_rank(std::ceil(rank + ranks), infinity)};
  }
  const std::size_t place = weighted_place(rank_of_level());
  const std::size_t from = place - std::min<std::size_t>(place, 8);
  const Values near(&pooled_.weights[from], std::min(place + 8, end_) - from);
  const double ranks = std::max(reach, least_points * mean_and_deviation(near).mean);
  const std::size_t past_low = weighted_place(rank - ranks);
  return {past_low > 0 && level_ * total_ > ranks ? pooled_.values[past_low - 1] : -infinity,
          at_rank(rank + ranks, infinity)};
}

// The points that Gaffke's bounds on the shares cannot rule out. Both rise with the point.
Bounds AtLevel::by_gaffke(double tail) const {
  const double most = pooled_.most_weight, level = level_ - origin_;
  const auto of_share = [&](std::size_t place, Side side) {
    poll_interrupt();
    return gaffke_interval(shares_below(pooled_.values[place], side == Side::lower),
                           origin_ == 0 ? Bounds{0, most} : Bounds{-most, 0}, 1 - tail, side);
  };
  const std::size_t past_low = first_passing(
      first_, end_, [&](std::size_t k) { return of_share(k, Side::upper).high >= level; });
  const std::size_t high = first_passing(
      first_, end_, [&](std::size_t k) { return of_share(k, Side::lower).low > level; });
  return {past_low > first_ ? pooled_.values[past_low - 1] : -infinity,
          high < end_ ? pooled_.values[high] : infinity};
}

Bounds AtLevel::ends(bool is_guaranteed, double tail) const {
  return is_guaranteed ? by_gaffke(tail) : by_woodruff(tail);
}

Interval AtLevel::quantile(bool is_guaranteed, double confidence, Side side) const {
  const auto [low, high] = ends(is_guaranteed, tail_probability(confidence, side));
  const bool has_few = !is_guaranteed && count_beyond() < fewest_in_tail;
  return on_side({low, high, estimate_, confidence,
                  is_guaranteed ? Guarantee::finite_sample : Guarantee::asymptotic,
                  has_few ? Caveat::few_points : Caveat::none},
                 side);
}

Interval AtLevel::widened_for_few(Interval found, double confidence, Side side) const {
  if (is_weighted()) return opened(found, {level_ < 0.5, level_ >= 0.5});
  // A Poisson count varies more than that of even points.
  const double score =
      student_quantile(tail_probability(confidence, side), pooled_.n * pooled_.replicates);
  const double ranks = score * std::sqrt(count_beyond()), rank = level_ * total_;
  found.low = std::min(found.low, at_rank(std::floor(rank - ranks), -infinity));
  found.high = std::max(found.high, at_rank(std::ceil(rank + ranks), infinity));
  return found;
}

Interval AtLevel::tail_mean(bool is_guaranteed, double confidence, Side side) const {
  Numbers means = mean_excesses();
  for (double& mean : means) mean = estimate_ + mean / (1 - level_);
  Interval found = hall_interval(means, confidence, side);
  const bool is_unseen = (level_ < 0.5 ? (1 - level_) * total_ : count_beyond()) < fewest_in_tail;
  // Values that all agree out there say nothing of what lies beyond them.
  if (is_unseen || found.low == found.high || has_heavy_tail()) found.high = infinity;
  if (is_unseen)
    found.low = std::min(found.low, ends(is_guaranteed, tail_probability(confidence, side)).low);
  return on_side(found, side);
}

AtLevel::Ratio AtLevel::chance_beyond(double x) const {
  // At an atom the level's own probability may lie between those on either side of it. A pilot
  // that stops at an atom gives the next number beside it.
  const double chance = std::min(level_, 1 - level_);
  const double before = std::nextafter(x, -HUGE_VAL), after = std::nextafter(x, HUGE_VAL);
  const auto [one, one_deviation] = mean_and_deviation(shares_below(before, false));
  const auto [other, other_deviation] = mean_and_deviation(shares_below(after, true));
  const double least = std::min(std::abs(one), std::abs(other));
  const double most = std::max(std::abs(one), std::abs(other));
  return {std::clamp(chance, least, most) / chance,
          std::max(one_deviation, other_deviation) / std::sqrt(pooled_.replicates) / chance};
}

}  // namespace rqmc::detail
