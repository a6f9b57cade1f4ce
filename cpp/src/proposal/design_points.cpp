// The search for every failure mode. Very wide points fall in the event whatever its slope near the
// centre is. Their weights are useless, but each is a start for a walk to a design point.
#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/local_search.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr double kept_share = 1e-5;              // Of the probability. A lighter mode is dropped,
constexpr double relevant_share = 1e-3;          // and only a heavier one earns more evaluations.
constexpr double relevant_corner_share = 0.008;  // A staircase has very many lighter corners.
// Of the way to a known mode, beyond which a point is in it. A curved one is known less exactly.
constexpr double flat_reach = 0.997, curved_reach = 0.93;
constexpr double log_cover = 3;  // A point is covered if its weight is below e^3 times P(event).
constexpr std::size_t most_grants = 4;  // For light modes, and for curved ones.
constexpr std::size_t most_modes = 400;

// ln Phi(-t), for t >= 0, to a few per cent, from a bound on Mills' ratio Phi(-t) / phi(t).
double log_tail(double t) {
  constexpr double eight_over_pi = 2.55;
  constexpr double weight_of_bound = 0.985, weight_of_t = 0.015;
  const double bound = (t + std::sqrt(t * t + eight_over_pi)) / 2;
  return -t * t / 2 - log_root_two_pi - std::log(bound * weight_of_bound + weight_of_t * t);
}

double log_sum(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// The factor that takes a point along its ray into a mode. Infinite if the ray misses it.
double entry_of(const DesignPoint& mode, const double* point) {
  double factor = 0;
  for (const Plane& plane : mode.planes) {
    const double along = dot(plane.normal.data(), point, plane.normal.size());
    const double crossing = along > 0 ? plane.offset / along : infinity;
    if (plane.offset > 0) factor = std::max(factor, crossing);
  }
  return factor;
}

double first_entry(const std::vector<DesignPoint>& modes, const double* point) {
  double factor = infinity;
  for (const DesignPoint& mode : modes) {
    const double reach = mode.is_flat ? flat_reach : curved_reach;
    factor = std::min(factor, reach * entry_of(mode, point));
  }
  return factor;
}

// Beyond each plane the inputs fall off about exponentially. The share is the logarithm of the
// mode's probability, by the first-order reliability method (FORM).
Component component_at(const DesignPoint& mode) {
  constexpr double least_squared_sine = 0.25;  // A plane nearer to the earlier ones adds no axis.
  constexpr double two_pi = 6.3;  // It makes the mean excess about right at a depth of 0.
  std::vector<Numbers> axes;
  for (const Plane& plane : mode.planes) {
    Numbers axis = plane.normal;
    orthogonalize(axis, axes);
    if (dot(axis, axis) < least_squared_sine) continue;
    orthogonalize(axis, axes);
    if (normalize(axis)) axes.push_back(axis);
  }
  if (axes.size() == 1) {
    axes[0] = mode.point;
    normalize(axes[0]);
  }
  Component part{0, mode.point};
  for (const Numbers& axis : axes) {
    const double depth = std::max(dot(axis, mode.point), 0.0);
    const double mean_excess = 2 / (depth + std::sqrt(depth * depth + two_pi));
    part.share += log_tail(depth);
    add_scaled(part.centre, mean_excess, axis);
    part.axes.push_back(axis);
    part.deviations.push_back(mean_excess);
  }
  return part;
}

// In a few dimensions the first stage is itself as wide as a look. Then there is nothing to search
// for if the fit covers every point of the sample that fell in the event.
bool is_all_seen(const PooledSample& sample, const Objective& margins, const StageFit& fit,
                 double log_chance) {
  constexpr std::size_t most_seen_dim = 3;
  constexpr double least_point_share = 1e-7;  // Of the probability.
  if (sample.dim() > most_seen_dim || !fit.is_final || fit.is_thin()) return false;
  const Numbers own = margins({sample.all_values(), sample.log_weights()});
  const Mixture cover =
      with_wide_copies(fit.fitted, Tails::logistic, no_widening, usual_wide_share);
  const Numbers ratios = log_ratios(cover, sample.scores());
  for (std::size_t i = 0; i < own.size(); ++i) {
    const bool matters = sample.log_weights()[i] - std::log(static_cast<double>(own.size())) >
                         log_chance + std::log(least_point_share);
    if (own[i] < 0 && matters && ratios[i] < -log_chance - log_cover) return false;
  }
  return true;
}

std::size_t look_size_for(const PooledSample& sample) {
  constexpr std::size_t looks_in_budget = 32, fewest = 64, most = 1024;
  return floor_power_of_two(std::clamp(sample.usual_budget() / looks_in_budget, fewest, most));
}

// A rarer event needs wider points. Its reliability index is about sqrt(-2 ln P).
double deviation_for(double log_chance) {
  constexpr double per_index = 0.6, offset = 0.4;
  return std::max(wide_deviation, per_index * std::sqrt(-2 * log_chance) - offset);
}

class DesignPointSearch {
 public:
  DesignPointSearch(PooledSample& sample, const Objective& margins, const StageFit& fit,
                    double log_chance, double share)
      : sample_(sample),
        margins_(margins),
        fitted_(fit.is_final ? fit.fitted : Mixture{}),
        log_chance_(fit.is_final ? log_chance : -infinity),
        look_size_(look_size_for(sample)),
        allowance_(sample, share, look_size_ + 2 * sample.dim()),
        deviation_(fit.is_final ? deviation_for(log_chance) : wide_deviation) {}

  Searched run() {
    constexpr std::size_t spare_for_walk = 16;  // Evaluations, beside those of one gradient.
    constexpr double widest_to_double = 8;
    const std::size_t least_room = look_size_ + sample_.dim() + spare_for_walk;
    while (allowance_.is_open() && allowance_.left() >= least_room && modes_.size() < most_modes) {
      look();
      const bool has_seen_nothing = hits_.empty() && modes_.empty() && fitted_.empty();
      if (has_seen_nothing && deviation_ < widest_to_double) {
        deviation_ *= 2;
        allowance_.renew();
      } else if (!follow_hits()) {
        break;
      }
    }
    if (sample_.is_current()) follow_jump();
    constexpr double usual_half_width = 8;  // Relative, times sqrt(budget), with many modes.
    found_.was_cut_short =
        missing_ > usual_half_width / std::sqrt(static_cast<double>(sample_.usual_budget()));
    found_.has_news |= flat_modes_ > fitted_.size() + 1;
    Numbers logs;
    for (const Component& part : found_.parts) logs.push_back(part.share);
    if (logs.empty()) return found_;
    found_.log_mass = to_shares(logs, 1)[0];
    for (std::size_t k = 0; k < logs.size(); ++k)
      found_.parts[k].share = std::max(logs[k], kept_share);
    return found_;
  }

 private:
  struct Hit {
    Numbers point;
    double margin;
    bool is_covered;  // By the fit.
  };
  enum class Outcome { nothing, light_mode, mode };

  // Each wide point is drawn in along its ray until it is outside the known modes. So one that is
  // still in the event has found something new.
  void look() {
    const std::size_t dim = sample_.dim();
    // Among many modes each has few of the directions, so there are more points, further out.
    constexpr std::size_t points_per_mode = 4, many_modes = 6, fewest_looks_left = 3;
    constexpr double widening_among_many = 1.6;
    constexpr double just_outside = 0.999;  // Of the way to a known mode.
    const std::size_t wanted = std::max(look_size_, points_per_mode * modes_.size());
    const std::size_t affordable = std::max(look_size_, allowance_.left() / fewest_looks_left);
    const std::size_t count = std::min(wanted, affordable);
    const double deviation = deviation_ * (modes_.size() < many_modes ? 1 : widening_among_many);
    Numbers rows = sample_.normal_scores(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double factor = std::min(deviation, just_outside * first_entry(modes_, &rows[i * dim]));
      for (std::size_t j = 0; j < dim; ++j) rows[i * dim + j] *= factor;
    }
    const Probed probed =
        modes_.empty() ? sample_.look_wide(rows, deviation_) : sample_.probe(rows);
    const Numbers margins = margins_(probed);
    const Rows wide{rows.data(), count, dim};
    const Numbers ratios = fitted_.empty() ? Numbers(count) : log_ratios(fitted_, wide);
    hits_.clear();
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_covered = ratios[i] > -log_chance_ - log_cover;
      if (margins[i] < 0) hits_.push_back({wide.copy_of(i), margins[i], is_covered});
      if (margins[i] < 0 && !is_covered) uncovered_.add(wide[i], 1);
    }
    // Those that the fit would never have drawn are taken first, from the back.
    std::stable_sort(hits_.begin(), hits_.end(),
                     [](const Hit& a, const Hit& b) { return a.is_covered && !b.is_covered; });
  }

  // Returns whether another look is called for. If the latest starts led only to known modes, few
  // others are left (Good and Turing).
  bool follow_hits() {
    constexpr std::size_t most_barren = 3;  // Rounds of walks in a row that find nothing.
    bool has_gained = false;
    const std::size_t all_hits = hits_.size(), known_before = modes_.size();
    log_hidden_ = -infinity;
    while (!hits_.empty() && allowance_.is_open()) {
      const std::size_t before = sample_.spent();
      const Outcome outcome = follow_some();
      if (sample_.spent() == before) return false;
      // A system may have many modes that do not matter, with one that does among them.
      if (outcome == Outcome::light_mode) ++light_grants_;
      const bool is_light_paid = outcome == Outcome::light_mode && light_grants_ <= most_grants;
      if (outcome == Outcome::mode || is_light_paid) allowance_.renew();
      has_gained |= outcome == Outcome::mode;
      barren_ = outcome == Outcome::nothing ? barren_ + 1 : 0;
      const auto is_known = [&](const Hit& hit) {
        return first_entry(modes_, hit.point.data()) <= 1;
      };
      hits_.erase(std::remove_if(hits_.begin(), hits_.end(), is_known), hits_.end());
      missing_ = missing_share(all_hits, modes_.size() - known_before);
      // Where the fit covers all the starts that are left, walks that find nothing need not go on.
      const bool are_covered = !hits_.empty() && hits_.back().is_covered;
      if (barren_ >= (are_covered ? 1 : most_barren)) return false;
      // A start that the fit does not cover gets its turn, even if the last walks have failed.
      const std::size_t ample_room = sample_.usual_budget() / 4;
      if (barren_ > 0 && sample_.has_room_for(ample_room)) allowance_.renew();
    }
    found_.is_complete = hits_.empty() && !has_gained;
    if (found_.is_complete) missing_ = 0;
    return has_gained;
  }

  // No walk can follow a boundary at which f jumps, across many inputs. But the hits that are left
  // lie on one side of it, and so do half of any points about it, which shows its normal.
  void follow_jump() {
    constexpr std::size_t fewest_hits = 4, spare = 32;
    constexpr double clear_ratio = 1.5;  // Of the hits' squared mean, to what chance gives.
    const std::size_t dim = sample_.dim(), count = std::min(2 * look_size_, allowance_.left() / 2);
    WeightedPoints left{dim};
    for (std::size_t i = 0; i < uncovered_.weights.size(); ++i) {
      if (first_entry(modes_, uncovered_.rows()[i]) > 1) left.add(uncovered_.rows()[i], 1);
    }
    if (left.weights.size() < fewest_hits || count < spare) return;
    Numbers normal = left.take_out_mean();
    const double by_chance = sum_of(left.variances()) / (left.total() - 1);
    if (dot(normal, normal) < clear_ratio * by_chance || !normalize(normal)) return;
    const std::optional<Numbers> first = crossing_along(normal);
    if (!first) return;
    Numbers rows = sample_.normal_scores(count), slope(dim);
    const Numbers offsets = rows;
    for (std::size_t at = 0; at < rows.size(); ++at) rows[at] += (*first)[at % dim];
    const Numbers margins = margins_(sample_.probe(rows));
    for (std::size_t i = 0; i < count; ++i)
      add_scaled(slope.data(), margins[i] < 0 ? 1 : -1, &offsets[i * dim], dim);
    // Each of the two estimates counts by its points.
    constexpr double worth_of_a_hit = 5;
    add_scaled(slope, worth_of_a_hit * left.total(), normal);
    const std::optional<Numbers> point = normalize(slope) ? crossing_along(slope) : std::nullopt;
    if (!point) return;
    const DesignPoint mode{*point, {{slope, length_of(*point)}}, /*is_flat=*/false};
    if (is_hidden(component_at(mode))) admit(mode);
  }

  // The first point in the event along a ray from the origin.
  std::optional<Numbers> crossing_along(const Numbers& direction) {
    constexpr std::size_t count = 16;
    constexpr double nearest = 2, farthest = 10;
    Numbers rows;
    for (std::size_t i = 0; i < count; ++i) {
      const double distance = nearest + (farthest - nearest) * static_cast<double>(i) / count;
      append(rows, between(Numbers(direction.size()), direction, distance));
    }
    const Numbers margins = margins_(sample_.probe(rows));
    for (std::size_t i = 0; i < count; ++i) {
      if (margins[i] < 0) return Rows{rows.data(), count, direction.size()}.copy_of(i);
    }
    return std::nullopt;
  }

  // Modes with one hit each stand for about as many with none, and for those of the hits left.
  [[nodiscard]] double missing_share(std::size_t all_hits, std::size_t new_modes) const {
    constexpr std::size_t fewest_new_modes = 3;
    if (new_modes < fewest_new_modes) return 0;
    const auto fresh = static_cast<double>(new_modes);
    const auto left = static_cast<double>(hits_.size());
    const double explained = static_cast<double>(all_hits) - left;
    const double single = std::max(2 * fresh - explained, 0.0);
    return std::exp(log_hidden_ - log_total_) * (single / fresh + left / explained);
  }

  // Starts in one mode would waste their walks, so there are more at once as more modes show.
  Outcome follow_some() {
    constexpr std::size_t base_starts = 2, modes_per_start = 3;
    const std::size_t wanted = base_starts + modes_.size() / modes_per_start;
    std::vector<Numbers> starts;
    Numbers margins;
    while (!hits_.empty() && starts.size() < wanted) {
      starts.push_back(std::move(hits_.back().point));
      margins.push_back(hits_.back().margin);
      hits_.pop_back();
    }
    Outcome best = Outcome::nothing;
    for (const DesignPoint& mode :
         walk_to_design_points(sample_, margins_, starts, margins, allowance_)) {
      best = std::max(best, admit(mode));
    }
    return best;
  }

  Outcome admit(const DesignPoint& mode) {
    // The design point of a passage lies on the planes of all later times, and is still its own.
    if (!mode.is_flat && first_entry(modes_, mode.point.data()) <= 1) return Outcome::nothing;
    for (DesignPoint& known : modes_) {
      const double product = dot(known.point, mode.point);
      const double lengths = std::sqrt(dot(known.point, known.point) * dot(mode.point, mode.point));
      if (product < same_cosine * lengths) continue;
      // The same mode, perhaps a little nearer than it had seemed.
      if (dot(mode.point, mode.point) < product) {
        std::replace(found_.points.begin(), found_.points.end(), known.point, mode.point);
        known = mode;
      }
      return Outcome::nothing;
    }
    const Component part = component_at(mode);
    const double share = std::exp(part.share - std::max(log_chance_, log_total_));
    const bool is_plane = mode.is_flat && mode.planes.size() == 1;
    const double least_share = is_plane ? relevant_share : relevant_corner_share;
    const bool is_news = share > least_share && is_hidden(part);
    if (is_news && mode.is_flat) log_hidden_ = log_sum(log_hidden_, part.share);
    found_.has_news |= is_news;
    log_total_ = log_sum(log_total_, part.share);
    modes_.push_back(mode);
    if (share > kept_share) {
      found_.parts.push_back(part);
      found_.points.push_back(mode.point);
      found_.are_flat &= mode.is_flat;
    }
    // A curved boundary or a staircase has any number of nearly equal points, and the stages fit it
    // better. So only planes are followed for their own sake.
    if (is_news && !mode.is_flat) ++curved_grants_;
    const bool is_wanted = is_plane || (is_news && (mode.is_flat || curved_grants_ <= most_grants));
    if (!is_wanted) return Outcome::nothing;
    if (is_plane && share > relevant_share) ++flat_modes_;
    return share > relevant_share ? Outcome::mode : Outcome::light_mode;
  }

  // Whether the main run would have put hardly a point in this mode without a component of its own.
  [[nodiscard]] bool is_hidden(const Component& part) const {
    constexpr double enough_points = 12;
    Mixture known;
    for (const Component& other : found_.parts)
      known.push_back({std::exp(other.share - log_total_), other.centre});
    add_part(known, fitted_, 1);
    if (known.empty()) return true;
    const double log_ratio = log_ratios(known, as_row(part.centre))[0];
    const double points =
        std::exp(part.share + log_ratio) * static_cast<double>(sample_.usual_budget());
    return points < enough_points && log_ratio < -std::max(log_chance_, log_total_) - log_cover / 2;
  }

  PooledSample& sample_;
  const Objective& margins_;
  Mixture fitted_;
  double log_chance_, log_total_ = -infinity, log_hidden_ = -infinity;
  double missing_ = 0;  // The share of the probability in hidden modes that are still unknown.
  std::size_t look_size_, barren_ = 0, light_grants_ = 0, curved_grants_ = 0, flat_modes_ = 0;
  Allowance allowance_;
  double deviation_;
  std::vector<Hit> hits_;
  WeightedPoints uncovered_{sample_.dim()};  // The hits of all looks that the fit would not draw.
  std::vector<DesignPoint> modes_;
  Searched found_;
};

}  // namespace

Searched find_design_points(PooledSample& sample, const Objective& margins, const StageFit& fit,
                            double log_chance, double share) {
  if (is_all_seen(sample, margins, fit, log_chance)) return {};
  return DesignPointSearch(sample, margins, fit, log_chance, share).run();
}

}  // namespace rqmc::detail
