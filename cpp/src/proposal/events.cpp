// The pilot for an event, margin < 0. It climbs there through the easier events margin < level.
#include <algorithm>
#include <utility>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

constexpr u64 least_costly_batch = 16;
constexpr double failures_share = 0.5;  // Of a mixture, beside 1 for the event itself.

bool is_unweighted(const PooledSample& sample) {
  return dot(sample.log_measure_weights(), sample.log_measure_weights()) == 0;
}

// A point at which f failed is outside every event.
Numbers margins_of(Numbers values, const Numbers& log_weights, Limit limit) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const bool counts = !std::isnan(values[i]) && log_weights[i] > -infinity;
    values[i] = counts ? limit.margin(values[i]) : infinity;
  }
  return values;
}

Numbers margins_of(const PooledSample& sample, std::size_t output, Limit limit) {
  return margins_of(sample.values(output), sample.log_weights(), limit);
}

// Each margin over the point's distance from the regions that are known. That is about constant on
// the way to those, and falls to 0 only on the way to another.
Numbers margins_elsewhere(const PooledSample& sample, Numbers margins, const Mixture& known) {
  constexpr double least_distance = 0.5;  // It is 1 at the origin, and 0 at a known region.
  Numbers least(sample.size(), infinity), along(sample.size());
  for (const Component& part : known) {
    const double squared = dot(part.centre, part.centre);
    if (squared < 1) continue;
    sample.scores().dots(part.centre, along.data());
    for (std::size_t i = 0; i < least.size(); ++i)
      least[i] = std::min(least[i], 1 - along[i] / squared);
  }
  for (std::size_t i = 0; i < least.size(); ++i) {
    const bool is_elsewhere = least[i] > least_distance && least[i] < infinity;
    margins[i] = is_elsewhere ? margins[i] / least[i] : infinity;
  }
  return margins;
}

// The stages towards one limit, with a local search once they have arrived or stalled.
class EventSearch {
 public:
  // `share` is this search's part of the evaluations.
  EventSearch(PooledSample& sample, std::size_t output, double share)
      : sample_(sample), output_(output), share_(share) {}

  // The fit to the sample as it now stands.
  StageFit fit_to(Limit limit);
  [[nodiscard]] Numbers log_indicator_of(Limit limit) const {
    return log_indicator(margins_of(sample_, output_, limit), 0);
  }
  [[nodiscard]] Mixture main_parts(const StageFit& fit, Limit limit) const {
    return best_for_event(fit, searched, sample_, log_indicator_of(limit));
  }
  // Whether modes may have been lost, by the search or for lack of one.
  [[nodiscard]] bool is_thin(const StageFit& fit) const {
    if (searched.parts.empty()) return fit.is_thin();
    return searched.was_cut_short || fit.count < StageFit::fewest_points;
  }

  Searched searched;

 private:
  PooledSample& sample_;
  std::size_t output_;
  double share_;
  std::optional<Limit> searched_for_;
  int searches_ = 0;
  bool has_moved_ = false;  // Whether it has tried the images of its regions.
};

StageFit EventSearch::fit_to(Limit limit) {
  PooledSample& sample = sample_;
  const Numbers margins = margins_of(sample, output_, limit);
  StageFit fit = fit_below_level(sample, margins, Search::main);
  const double log_chance = sample.mean_of(log_indicator(margins, 0)).log();
  // The limit of a quantile moves out as more modes are found, and their design points with it.
  constexpr int most_searches = 3;
  constexpr double moved_ratio = 2;  // Of the probabilities beyond the old limit and the new.
  bool is_due = fit.is_final || sample.has_stalled();
  if (searched_for_) {
    const bool may_repeat = !searched.parts.empty() && searches_ < most_searches;
    is_due = may_repeat && sample.mean_of(log_indicator_of(*searched_for_)).log() >
                               log_chance + std::log(moved_ratio);
  }
  const Objective objective = [&](const Probed& at) {
    return margins_of(at.values[output_], at.log_measure_weights, limit);
  };
  if (sample.may_search() && is_due) {
    Searched found = find_design_points(sample, objective, fit, log_chance, share_);
    if (found.parts.size() >= searched.parts.size() / 2) searched = std::move(found);
    searched_for_ = limit;
    ++searches_;
    fit.is_provisional = searched.has_news;
  }
  if (sample.is_current() && fit.is_final && !std::exchange(has_moved_, true))
    fit.is_provisional |= add_related_regions(sample, objective, fit, log_chance, searched);
  constexpr double log_agreement = 0.3;  // Both estimates of the probability are rough.
  const bool has_all =
      searched.is_complete && std::abs(searched.log_mass - log_chance) < log_agreement;
  if (searched.has_news) fit.searched = with_usual_copies(searched.parts, Tails::logistic);
  fit.is_explained = has_all;
  if (!fit.is_final) return fit;
  if (has_all) {
    fit.ahead.clear();
    return fit;
  }
  // A steeper or a hidden way into the event shows only once the known ways are set aside.
  const StageFit other =
      fit_below_level(sample, margins_elsewhere(sample, margins, fit.fitted), Search::further);
  fit.ahead = with_long_tails(other.fitted);
  if (!other.is_final) add_part(fit.ahead, other.ahead, 1);
  fit.level = other.level;
  return fit;
}

// The value that has this probability beyond it, by the pooled weights.
double pooled_quantile(const PooledSample& sample, std::size_t output, bool is_above,
                       double chance) {
  const Numbers margins = margins_of(sample, output, {0, is_above});
  double left = chance * static_cast<double>(sample.size()), last = 0;
  for (const std::size_t i : rising_order(margins, infinity)) {
    if (std::isfinite(margins[i])) last = margins[i];
    left -= std::exp(sample.log_weights()[i]);
    if (left < 0) break;
  }
  // The point itself counts as beyond, so that an atom there does.
  last = std::nextafter(last, infinity);
  return is_above ? -last : last;
}

// The part of a system's probability that each mode decides.
Numbers shares_of_modes(const PooledSample& sample, const Numbers& logs) {
  const Numbers weights = weights_from(sample.log_terms(logs));
  const double total = sum_of(weights);
  Numbers shares(sample.modes());
  if (!(total > 0)) return shares;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    shares.at(static_cast<std::size_t>(sample.values(1)[i])) += weights[i] / total;
  }
  return shares;
}

// The share of an event's probability that the rounding of a short float could move across its
// threshold. The density there is about the probability over the mean depth, as in any long tail.
double share_within_rounding(const PooledSample& sample, const Goal& goal, Limit limit,
                             bool is_system) {
  const Numbers margins = margins_of(sample, 0, limit);
  const double rounding =
      std::max(goal.rounding_seen({}), is_system ? 0 : rounding_in(sample.values(0)));
  if (rounding == 0) return 0;
  Numbers log_depths = log_indicator(margins, 0);
  const double log_chance = sample.mean_of(log_depths).log();
  if (log_chance == -infinity) return 0;
  // A system's margin is in units of its own, so its modes are taken as normal with a mean of 0.
  if (is_system) return rounding * (1 - 2 * log_chance);
  for (std::size_t k = 0; k < margins.size(); ++k)
    if (log_depths[k] == 0) log_depths[k] = std::log(std::min(-margins[k], all_finite.high));
  const double depth = std::exp(sample.mean_of(log_depths).log() - log_chance);
  return std::min(rounding * std::abs(limit.threshold) / depth, 1.0);
}

}  // namespace

ProposalPlan learn_event(const Source& source, const Goal& goal) {
  check_can_learn(source.set);
  const Event event = goal.reading.event.value_or(Event());
  const bool may_fail = goal.reading.brackets_failures;
  const bool is_system = event.system != Event::System::none;
  const OnFailure on_failure = may_fail ? OnFailure::allow : OnFailure::raise;
  PooledSample sample(source, goal.budget, likely_evaluations(goal, source.set.dim), on_failure,
                      is_system ? &event : nullptr);
  sample.has_costly_calls = goal.batch >= least_costly_batch;
  const Limit limit = is_system ? Limit{0, /*is_above=*/false} : event.limits[0];
  EventSearch search(sample, /*output=*/0, /*share=*/1);
  const auto chance_of = [&](Limit own) { return sample.mean_of(search.log_indicator_of(own)); };
  // For an event that is likelier than not, it is the way out that is rare.
  const bool is_guaranteed = needs_bounds(goal.method);
  const bool is_common = chance_of(limit).mean > 0.5 && is_unweighted(sample);
  const double outward = std::nextafter(limit.threshold, limit.is_above ? infinity : -infinity);
  const Limit sought = is_common ? Limit{outward, !limit.is_above} : limit;
  StageFit fit;
  fit.is_final = true;
  if (!(is_common && is_guaranteed)) fit = sample.search([&] { return search.fit_to(sought); });
  // After a doubtful fit, only the plain points can limit what was missed.
  const bool is_doubtful =
      !fit.is_final || (source.learner >= first_with_repairs && search.is_thin(fit));
  const double plain_share =
      is_guaranteed || is_doubtful ? cautious_plain_share : usual_plain_share;
  Mixture parts = search.main_parts(fit, sought);

  // The high end counts every failure as in the event, so points must go there too.
  if (sample.may_search()) {
    const double log_negligible =
        chance_of(sought).log() + std::log(negligible_share(sample, goal));
    // A guarantee allows for any region that it has not seen, and so does an event never reached.
    const bool is_allowed_for = !fit.is_final || (is_guaranteed && !may_fail);
    FailureOptions how;
    how.is_infinity_valid = true;
    how.needs_fit = may_fail;
    const Failures failing =
        is_allowed_for ? Failures{} : weigh_failures(sample, log_negligible, how);
    if (!may_fail) sample.probe(failing.point, OnFailure::raise);
    if (may_fail && !parts.empty()) add_part(parts, failing.parts, failures_share);
  } else if (may_fail && sample.has_failures() && !parts.empty()) {
    const StageFit failing = sample.search([&] {
      Numbers margins = sample.values(0);
      for (double& x : margins) x = std::isnan(x) ? -1 : 1;
      return fit_below_level(sample, margins, Search::main);
    });
    add_part(parts, with_usual_copies(failing.fitted, Tails::logistic), failures_share);
  }

  EventOptions options;
  options.takes_complement = is_common;
  // A point of less weight could move the estimate by far less than its error.
  const PooledMean rare = chance_of(sought);
  if (!is_guaranteed && rare.mean > 0 && is_unweighted(sample)) {
    options.least_log_weight =
        std::log(rare.mean / static_cast<double>(goal.budget)) + rare.log_scale;
  }
  ProposalPlan found = plan_with(parts, plain_share, sample, goal, options);
  found.has_arrived = fit.is_final;
  found.is_thin = !parts.empty() && search.is_thin(fit);
  found.means = {chance_of(limit)};
  found.far_scores = sample.farthest_that_matter(search.log_indicator_of(sought));
  const bool has_regions = !is_common && fit.is_final;
  found.regions =
      regions_of(sample, margins_of(sample, 0, limit), has_regions ? fit.fitted : Mixture{},
                 has_regions ? search.searched : Searched{}, is_system);
  found.goal.rounding = share_within_rounding(sample, goal, sought, is_system) *
                        (is_common ? std::exp(rare.log()) : 1);
  if (is_system) found.mode_shares = shares_of_modes(sample, search.log_indicator_of(limit));
  return found;
}

ProposalPlan learn_quantiles(const Source& source, const Goal& goal) {
  check_can_learn(source.set);
  const Numbers& levels = goal.levels;
  PooledSample sample(source, goal.budget, likely_evaluations(goal, source.set.dim),
                      OnFailure::raise);
  sample.has_costly_calls = goal.batch >= least_costly_batch;
  Numbers far;
  std::copy_if(levels.begin(), levels.end(), std::back_inserter(far),
               [](double level) { return std::min(level, 1 - level) < far_level; });
  std::sort(far.begin(), far.end(),
            [](double a, double b) { return std::abs(a - 0.5) < std::abs(b - 0.5); });
  Mixture parts;
  ProposalPlan seen{{goal}};
  double rarest = 1;
  std::size_t searches = far.size() * sample.outputs();
  for (const double level : far) {
    rarest = std::min(level, 1 - level);
    for (std::size_t output = 0; output < sample.outputs(); ++output) {
      const double share = 1 / static_cast<double>(searches);
      --searches;
      EventSearch search(sample, output, share);
      Limit tail{0, level > 0.5};
      const auto fit_to_tail = [&] {
        tail.threshold = pooled_quantile(sample, output, tail.is_above, rarest);
        return search.fit_to(tail);
      };
      const StageFit fit = sample.search(fit_to_tail, share);
      const Numbers in_tail = search.log_indicator_of(tail);
      for (const Numbers& scores : sample.farthest_that_matter(in_tail))
        seen.far_scores.push_back(scores);
      const PooledMean beyond = sample.mean_of(in_tail);
      seen.quantiles.push_back(
          {output, level, tail.threshold, beyond.error / (beyond.mean + tiny)});
      seen.has_arrived &= fit.is_final;
      seen.is_thin |= search.is_thin(fit);
      add_part(parts, search.main_parts(fit, tail), 1);
    }
  }
  EventOptions options;
  if (sample.may_search() && !far.empty()) {
    const double negligible = rarest * negligible_share(sample, goal);
    const Failures failing = weigh_failures(sample, std::log(negligible));
    sample.probe(failing.point, OnFailure::raise);
    // As for an event, the main run then keeps away from absurd inputs.
    const bool may_skip =
        sample.has_failures() && !needs_bounds(goal.method) && is_unweighted(sample);
    if (may_skip) options.least_log_weight = std::log(rarest / static_cast<double>(goal.budget));
  }
  // A middling level needs the inputs' own distribution, and so does the mean above a low one.
  const bool needs_middle = far.size() < levels.size() || min_of(levels) < 0.5 ||
                            (sample.may_search() && sample.leaves_out_outputs());
  const bool needs_half = needs_middle || needs_bounds(goal.method) || !seen.has_arrived;
  const double plain_share = needs_half ? cautious_plain_share : usual_plain_share;
  const ProposalPlan found = plan_with(parts, plain_share, sample, goal, options);
  static_cast<MainRunPlan&>(seen) = found;
  seen.plain_share = found.plain_share;
  return seen;
}

}  // namespace rqmc::detail
