// The mixture of the main run. Its candidates come in a few groups, whose shares are chosen to give
// the least second moment on the pooled sample. That is a convex problem.
#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"

namespace rqmc::detail {
namespace {

// In ln of the second moment. For a smaller gain the plain fit stands, as its points are more even.
constexpr double least_event_gain = 0.2, least_peak_gain = 0.15;
constexpr double of_a_fit = 1.25;         // See Group::optimism.
constexpr double least_news_share = 0.2;  // For the modes of a search, if the stages missed one.

// Wide copies are left out if f has failed, since they reach far.
double wide_share_for(const PooledSample& sample, Tails tails) {
  constexpr double of_logistic = 0.125, of_normal = 0.0625;
  if (sample.has_failures()) return 0;
  return tails == Tails::logistic ? of_logistic : of_normal;
}

Mixture with_copies(const StageFit& fit, const PooledSample& sample, Tails tails, double widening) {
  constexpr double whole_share = 0.5;  // Of the wide copies' share.
  const double wide_share = wide_share_for(sample, tails);
  Mixture parts = with_wide_copies(fit.fitted, tails, widening, wide_share);
  add_part(parts, fit.whole, wide_share * whole_share);
  return parts;
}

// The cross-entropy method fits the event itself. But where the event is not sure even at the
// centre, as with a count of defaults, the variance comes from its rare points nearer the origin.
Mixture nearer_copies(Mixture parts) {
  constexpr double shift = 1.2, widening = 1.25;  // In deviations along the first axis.
  constexpr double most_of_way = 0.5;             // To the origin.
  for (Component& part : parts) {
    const double length = length_of(part.centre);
    if (part.axes.empty() || length < 1) continue;
    const double of_way = std::min(shift * part.deviations[0] / length, most_of_way);
    part.centre = between(part.centre, Numbers(part.centre.size()), of_way);
    part.deviations[0] *= widening;
  }
  return with_long_tails(parts);
}

struct Group {
  Mixture parts;
  double least_share = 0;
  // A fit is judged on its own points, which favours it. Its density is divided by this.
  double optimism = 1;
};

class SecondMoment {
 public:
  SecondMoment(const PooledSample& sample, const Numbers& log_sizes) : points_{sample.dim()} {
    constexpr double least_weight = 1e-5;  // Over the largest.
    const Numbers logs = sample.log_terms(log_sizes);
    const Numbers weights = weights_from(logs);
    for (std::size_t i = 0; i < logs.size(); ++i) {
      if (weights[i] <= least_weight) continue;
      points_.add(sample.scores()[i], weights[i]);
      log_terms_.push_back(logs[i] + log_sizes[i] + sample.log_measure_weights()[i]);
    }
  }

  // A search's shares come from an approximation, and the sample's from a few points each. So they
  // are averaged, as a prior of some points for each mode is with data.
  [[nodiscard]] Mixture reweighted(Mixture modes) const {
    constexpr double prior_points = 20;
    const std::size_t count = log_terms_.size();
    if (count == 0 || modes.size() < 2) return modes;
    Numbers belongs = log_ratios_of_each(modes, points_.rows());
    to_shares(belongs, count);
    const double unit = effective_count(points_.weights) / points_.total() /
                        (prior_points * static_cast<double>(modes.size()));
    for (std::size_t k = 0; k < modes.size(); ++k)
      modes[k].share += unit * dot(points_.weights.data(), &belongs[k * count], count);
    return modes;
  }

  // By multiplicative updates. A group that gains little is left out, since each further component
  // makes the points less even.
  [[nodiscard]] Mixture best_blend(std::vector<Group> groups) const {
    constexpr double least_useful = 0.1;
    constexpr int updates = 24;
    constexpr double update_power = 0.8;
    constexpr double share_floor = 1e-6;  // From 0, a share could never recover.
    groups.erase(std::remove_if(groups.begin(), groups.end(),
                                [](const Group& x) { return x.parts.empty(); }),
                 groups.end());
    const std::size_t count = log_terms_.size();
    Numbers shares(groups.size(), 1 / static_cast<double>(groups.size())), densities;
    for (Group& group : groups) {
      Mixture own;
      add_part(own, group.parts, 1 / group.optimism);
      append(densities, log_ratios(own, points_.rows()));
    }
    Numbers terms = log_terms_;
    if (!densities.empty()) {
      add_scaled(terms, -1, to_shares(densities, count));
      terms = weights_from(terms);
    }
    for (int step = 0; step < updates; ++step) {
      if (count == 0) break;
      Numbers slopes(count);
      for (std::size_t k = 0; k < groups.size(); ++k)
        add_scaled(slopes.data(), shares[k], &densities[k * count], count);
      for (std::size_t i = 0; i < count; ++i) slopes[i] = terms[i] / (slopes[i] * slopes[i]);
      double total = 0;
      for (std::size_t k = 0; k < groups.size(); ++k) {
        shares[k] *= std::pow(dot(slopes.data(), &densities[k * count], count), update_power);
        total += shares[k];
      }
      for (double& share : shares) share = std::max(share / total, share_floor);
    }
    Mixture blend;
    for (std::size_t k = 0; k < groups.size(); ++k) {
      const double share = shares[k] < least_useful ? 0 : shares[k];
      add_part(blend, groups[k].parts, std::max(share, groups[k].least_share));
    }
    Mixture whole;
    add_part(whole, blend, 1);
    return whole;
  }

 private:
  WeightedPoints points_;
  Numbers log_terms_;  // Of the second moment, but for the factor phi / q.
};

}  // namespace

double log_second_moment(const Mixture& mixture, const PooledSample& sample,
                         const Numbers& log_sizes) {
  constexpr double least_weight = 1e-4;  // Over the largest. Lighter points are not looked at.
  const Numbers weights = weights_from(sample.log_terms(log_sizes));
  Numbers logs = sample.log_terms(log_sizes, 2);
  add_scaled(logs, 1, sample.log_measure_weights());
  WeightedPoints heavy{sample.dim()};
  for (std::size_t i = 0; i < logs.size(); ++i) {
    if (weights[i] > least_weight) heavy.add(sample.scores()[i], logs[i]);
  }
  // Only a search may have found where f is not 0, and the sample then favours no mixture.
  if (heavy.weights.empty()) return -infinity;
  add_scaled(heavy.weights, -1, log_ratios(mixture, heavy.rows()));
  return to_shares(heavy.weights, 1)[0];
}

Numbers gaps_of(const Mixture& parts, const PooledSample& sample, const Numbers& log_sizes) {
  constexpr double least_weight_ratio = 3;  // Over the mean weight.
  const double log_mean = sample.mean_of(log_sizes).log();
  if (!std::isfinite(log_mean)) return Numbers(sample.size());
  Numbers gaps = weights_from(sample.log_terms(log_sizes));
  const double total = sum_of(gaps);
  const Numbers ratios = log_ratios(parts, sample.scores());
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    const double log_weight = log_sizes[i] + sample.log_measure_weights()[i] - ratios[i] - log_mean;
    gaps[i] *= std::max(1 - least_weight_ratio * std::exp(-log_weight), 0.0) / total;
  }
  return gaps;
}

Mixture with_gaps_covered(Mixture parts, const PooledSample& sample, const Numbers& log_sizes) {
  constexpr double least_gap_points = 4, cover_widening = 1.3;
  constexpr double most_cover_share = 0.35, least_cover_share = 0.08, cover_per_gap = 4;
  constexpr int most_rounds = 3, halvings = 2;
  for (int round = 0; round < most_rounds; ++round) {
    const Numbers gaps = gaps_of(parts, sample, log_sizes);
    if (!(sum_of(gaps) > least_gap_share) || effective_count(gaps) < least_gap_points) break;
    Mixture cover, both;
    const WeightedPoints points = thinned(sample.scores(), gaps, sample.most_fitted());
    for (const WeightedPoints& part : divide_into_components(points, halvings))
      cover.push_back(fit_component(part).component);
    const double share =
        std::clamp(cover_per_gap * sum_of(gaps), least_cover_share, most_cover_share);
    add_part(both, parts, 1 - share);
    add_part(both, with_long_tails(cover, cover_widening), share);
    parts = std::move(both);
  }
  return parts;
}

Mixture best_for_event(const StageFit& fit, const Searched& searched, const PooledSample& sample,
                       const Numbers& log_sizes) {
  Mixture fitted = with_copies(fit, sample, Tails::logistic, usual_widening);
  if (!sample.may_search() || (!fit.is_final && searched.parts.empty())) return fitted;
  const SecondMoment moment(sample, log_sizes);
  const Mixture modes = moment.reweighted(searched.parts);
  const double wide_share = wide_share_for(sample, Tails::logistic);
  // Either may cover what the sample has not shown. A boundary that bends needs wider components.
  constexpr double least_fit_share = 0.05, bent_widening = 2, least_bent_share = 0.15;
  const Group of_fit{fitted, least_fit_share, modes.empty() ? 1 : of_a_fit};
  const Group nearer{nearer_copies(fit.fitted), 0, of_a_fit};
  const Group of_search{with_wide_copies(modes, Tails::logistic, searched_widening, wide_share),
                        searched.has_news ? least_news_share : 0};
  const Group bent{with_long_tails(modes, bent_widening), searched.has_news ? least_bent_share : 0};
  Mixture blend = moment.best_blend({of_fit, nearer, of_search, bent});
  const bool is_better = searched.has_news || fitted.empty() ||
                         log_second_moment(blend, sample, log_sizes) <
                             log_second_moment(fitted, sample, log_sizes) - least_event_gain;
  return is_better ? blend : fitted;
}

Mixture best_for_peak(const StageFit& fit, const Searched& searched, const PooledSample& sample,
                      const Numbers& log_sizes, Tails tails) {
  const bool is_long = tails == Tails::logistic;
  Mixture fitted = with_copies(fit, sample, tails, is_long ? no_widening : usual_widening);
  if (searched.parts.empty()) return fitted;
  const SecondMoment moment(sample, log_sizes);
  const double widening = is_long ? no_widening : searched_widening;
  const Mixture modes = with_wide_copies(moment.reweighted(searched.parts), tails, widening,
                                         wide_share_for(sample, tails));
  if (searched.has_news)
    return moment.best_blend({{std::move(fitted), 0, of_a_fit}, {modes, least_news_share}});
  // Even points gain most on a smooth peak under one of the two alone.
  const double of_modes = log_second_moment(modes, sample, log_sizes);
  const double of_fit = log_second_moment(fitted, sample, log_sizes);
  return of_modes < of_fit - least_peak_gain ? modes : fitted;
}

}  // namespace rqmc::detail
